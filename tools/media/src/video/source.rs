//! Pictures ready to encode.

use std::path::Path;

use anyhow::{Result, ensure};
use rescu::{EncoderConfig, FrameRate, Picture, Size};
use rescu_codec::Syntax;
use rescu_samples::Area;

use super::clip::{Clip, SourceOptions};

/// A [`Clip`] at a size that its codec can code.
pub struct Source {
    clip: Clip,
    syntax: Syntax,
}

impl Source {
    /// Opens a file, a sequence of images, `demo` or `-`. Scaling gets a notice.
    pub fn open(path: &Path, options: &SourceOptions) -> Result<Self> {
        let mut clip = Clip::open(path, options)?;
        let size = clip.size();
        if let Some(given) = options.size {
            ensure!(
                given == size,
                "{} is {size}, not {given}: --size describes raw input, and --format scales",
                clip.name()
            );
        }
        let codec = options.codec.unwrap_or_default();
        let syntax = Syntax::new(codec, options.format.unwrap_or(clip.natural_size(codec)))?;
        clip.scale_to(syntax.size())?;
        Ok(Self { clip, syntax })
    }

    /// What messages call the input.
    pub fn name(&self) -> &str {
        self.clip.name()
    }

    /// The codec that the pictures are for, and their size.
    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// The size of the pictures.
    pub fn size(&self) -> Size {
        self.syntax.size()
    }

    /// The default settings of an encoder for the pictures.
    pub fn encoder_config(&self) -> Result<EncoderConfig> {
        Ok(EncoderConfig::for_codec(self.syntax.codec(), self.size(), self.frame_rate())?)
    }

    /// The part of the pictures that is not black bars of our own making.
    pub fn active_area(&self) -> Area {
        self.clip.active_area()
    }

    /// The rate at which the pictures play.
    pub fn frame_rate(&self) -> FrameRate {
        self.clip.frame_rate()
    }

    /// How many pictures to expect in all. It serves progress bars, and may be wrong.
    pub fn length_hint(&self) -> Option<u64> {
        self.clip.length_hint()
    }

    /// Reads the next picture, or returns `false` at the end, when `picture` holds nothing of use.
    /// An input with no picture at all is an error.
    pub fn read(&mut self, picture: &mut Picture) -> Result<bool> {
        if picture.size() != self.size() {
            *picture = Picture::with_size(self.size());
        }
        self.clip.read(picture.as_bytes_mut())
    }
}
