//! Pictures that a program already holds, as an input.

use std::fmt;
use std::io::Cursor;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rescu_samples::{Layout, Sampling, Size, from_rgb};

use super::feed::{Description, Feed};
use super::planar::Planar;

/// How the 8-bit samples of a picture in memory are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Samples {
    /// The luma plane alone.
    Grey,
    /// The Y, Cb and Cr planes of 4:2:0, one after another.
    Yuv420,
    /// Red, green and blue for each pixel in turn.
    Rgb,
}

/// Pictures of one size and arrangement. Clones share them.
#[derive(Clone)]
pub struct Memory {
    samples: Samples,
    layout: Layout,
    frames: Frames,
}

#[derive(Clone, Default)]
struct Frames(Arc<Vec<u8>>);

impl AsRef<[u8]> for Frames {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Memory {
    /// No pictures yet.
    pub fn new(size: Size, samples: Samples) -> Self {
        let layout = match samples {
            Samples::Grey => Layout { sampling: Sampling::Mono, ..Layout::plain(size) },
            Samples::Yuv420 => Layout::plain(size),
            Samples::Rgb => Layout::rgb(size),
        };
        Self { samples, layout, frames: Frames::default() }
    }

    /// Adds a picture, which must be like the others.
    pub fn push(&mut self, size: Size, samples: Samples, picture: &[u8]) -> Result<()> {
        let (expected, bytes) = (self.layout.size, self.layout.frame_bytes());
        ensure!(size == expected, "it is {size}, but the pictures before it are {expected}");
        ensure!(samples == self.samples, "the pictures before it are {}", self.layout);
        ensure!(picture.len() == bytes, "it has {} samples, not {bytes}", picture.len());
        let frames = Arc::make_mut(&mut self.frames.0);
        frames.try_reserve(bytes)?;
        let start = frames.len();
        frames.extend_from_slice(picture);
        if samples == Samples::Rgb {
            from_rgb(picture, &mut frames[start..]);
        }
        Ok(())
    }

    pub(super) fn feed(&self, name: &str) -> Box<dyn Feed> {
        let length = Some((self.frames.0.len() / self.layout.frame_bytes()) as u64);
        let description = Description { layout: self.layout, frame_rate: None, length };
        Box::new(Planar::raw(name, Cursor::new(self.frames.clone()), description))
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Memory").field("layout", &self.layout).finish_non_exhaustive()
    }
}
