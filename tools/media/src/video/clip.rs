//! The pictures that the options choose from an input, in 8-bit 4:2:0.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rescu::{Codec, FrameRate};
use rescu_samples::{Area, Converter, Framing, Layout, Size, is_standard, natural_size, size_name};

use super::demo;
use super::feed::{Description, Feed};
use super::memory::Memory;
use super::open::{is_demo, is_pipe, name_of, open};
use crate::output::notice;

/// How to read an input.
#[derive(Clone, Debug, Default)]
pub struct SourceOptions {
    /// The size of raw frames.
    pub size: Option<Size>,
    /// The codec that the pictures are for. Without it, H.261.
    pub codec: Option<Codec>,
    /// The size to scale to. Without it, the [natural one](Clip::natural_size).
    pub format: Option<rescu::Size>,
    /// Fill the format by cropping, not with bars.
    pub crop: bool,
    /// Stop after this many pictures.
    pub frames: Option<u64>,
    /// Start again at the end.
    pub looped: bool,
    /// The rate at which the kept pictures play. Without it they keep their times.
    pub fps: Option<FrameRate>,
    /// Keep one picture in this many.
    pub step: Option<NonZeroU32>,
    /// Pictures to read in place of the file, which then only gives its name.
    pub memory: Option<Memory>,
}

impl SourceOptions {
    fn open(&self, path: &Path) -> Result<Box<dyn Feed>> {
        match &self.memory {
            Some(memory) => Ok(memory.feed(&name_of(path))),
            None => open(path, self.size),
        }
    }

    fn step(&self) -> u32 {
        self.step.map_or(1, NonZeroU32::get)
    }
}

/// A sequence of pictures of any size. Every error names the input.
pub struct Clip {
    path: PathBuf,
    name: String,
    options: SourceOptions,
    description: Description,
    frame_rate: FrameRate,
    /// The layout that frames are taken to have, which decides what is done to them.
    layout: Layout,
    framing: Framing,
    /// `None` after the end.
    feed: Option<Box<dyn Feed>>,
    /// `None` until the first read, and when frames go straight into the caller's picture.
    converter: Option<Converter>,
    /// A frame on its way to the converter.
    frame: Vec<u8>,
    /// Frames in one pass, where the input has no end of its own.
    pass_length: Option<u64>,
    read_in_pass: u64,
    delivered: u64,
}

impl Clip {
    /// Opens a file, a sequence of images, `demo` or `-`, at its own size.
    pub fn open(path: &Path, options: &SourceOptions) -> Result<Self> {
        Self::start(path, options).with_context(|| name_of(path))
    }

    fn start(path: &Path, options: &SourceOptions) -> Result<Self> {
        ensure!(
            !(options.looped && is_pipe(path)),
            "--loop cannot replay a pipe: save it to a file first"
        );
        let feed = options.open(path)?;
        let description = feed.description();
        let (name, layout) = (name_of(path), description.layout);
        let own_rate = description.frame_rate.unwrap_or(FrameRate::H261);
        let frame_rate = match options.fps {
            Some(fps) => fps,
            None => FrameRate::new(
                own_rate.numerator(),
                own_rate.denominator().saturating_mul(options.step()),
            )?,
        };
        let endless = options.frames.is_some() || options.looped;
        Ok(Self {
            path: path.to_owned(),
            name,
            options: options.clone(),
            description,
            frame_rate,
            layout,
            framing: Framing::filling(layout.size),
            feed: Some(feed),
            converter: None,
            frame: Vec::new(),
            pass_length: (is_demo(path) && !endless).then_some(demo::LENGTH),
            read_in_pass: 0,
            delivered: 0,
        })
    }

    /// The size at which `codec` codes the input. For H.261 it is QCIF if the input fits in that,
    /// and else CIF. For H.263 it is the input's own in square samples, or the nearest to that.
    pub fn natural_size(&self, codec: Codec) -> rescu::Size {
        natural_size(codec, &self.layout)
    }

    /// Scales the pictures to `format`, keeping their shape, and says so.
    pub fn scale_to(&mut self, format: rescu::Size) -> Result<()> {
        if self.size() == format.into() {
            return Ok(());
        }
        self.framing = Framing::fit(&self.layout, format, self.options.crop)?;
        let Framing { picture, active, kept } = self.framing;
        let (name, from) = (&self.name, self.layout.size);
        let is_nearest = self.options.format.is_none()
            && !is_standard(picture)
            && format == self.natural_size(Codec::H263);
        let format = match picture.format() {
            Some(_) => format!("{} ({picture})", size_name(format)),
            None => picture.to_string(),
        };
        notice(if active.size != picture {
            format!(
                "{name}: scaling {from} to {} with black bars, in {format}. \
                 The bars are not measured; --crop fills the picture instead",
                active.size
            )
        } else if kept != (1.0, 1.0) {
            let (width, height) = (from.width() as f64 * kept.0, from.height() as f64 * kept.1);
            format!("{name}: scaling the middle {width:.0}x{height:.0} of {from} to {format}")
        } else if is_nearest {
            format!(
                "{name}: scaling {from} to {format}, the nearest size that H.263 codes in this shape"
            )
        } else {
            format!("{name}: scaling {from} to {format}")
        });
        Ok(())
    }

    /// Spares two clips that are only to be compared the conversions that both would undergo, so
    /// that their own samples are measured.
    pub fn keep_shared_form(&mut self, other: &mut Self) {
        if self.is_scaled() || other.is_scaled() || self.options.codec.is_some() {
            return;
        }
        let [ours, theirs] = [self.layout, other.layout];
        // Our Y4M names its matrix at every size but H.261's. So another file that names none is
        // likely to have the matrix of the one that it was made from.
        let is_copy = ours.matrix.and(theirs.matrix).is_none() && ours.size.format().is_none();
        if let Some(matrix) =
            ours.foreign_matrix().filter(|_| is_copy && ours.size.codable().is_ok())
        {
            notice(format_args!(
                "{} names no colour matrix, so it is taken to have the {matrix} of {}. \
                 If it came from `rescu encode`, which converts to BT.601, give --codec h263",
                other.name, self.name
            ));
        }
        let keeps_matrix = ours.foreign_matrix() == theirs.foreign_matrix() || is_copy;
        for layout in [&mut self.layout, &mut other.layout].into_iter().filter(|_| keeps_matrix) {
            layout.matrix = None;
            layout.full_range &= ours.full_range != theirs.full_range;
        }
    }

    /// Leaves the colours in their own matrix, as FFmpeg does when it codes the input.
    pub fn keep_matrix(&mut self) {
        self.layout.matrix = None;
    }

    fn is_scaled(&self) -> bool {
        self.size() != self.layout.size
    }

    /// What messages call the input.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size of the pictures that [`read`](Self::read) gives.
    pub fn size(&self) -> Size {
        self.framing.picture
    }

    /// Room for one of those pictures, or an error if there is no memory for it.
    pub(crate) fn blank(&self) -> Result<Vec<u8>> {
        let mut picture = Vec::new();
        allocate(&mut picture, self.size().picture_bytes()).with_context(|| self.name.clone())?;
        Ok(picture)
    }

    /// The part of those pictures that is not black bars of our own making.
    pub fn active_area(&self) -> Area {
        self.framing.active
    }

    /// The rate at which those pictures play.
    pub fn frame_rate(&self) -> FrameRate {
        self.frame_rate
    }

    /// Whether the input itself gave a frame rate.
    pub fn states_frame_rate(&self) -> bool {
        self.description.frame_rate.is_some()
    }

    /// How many pictures to expect in all. It serves progress bars, and may be wrong.
    pub fn length_hint(&self) -> Option<u64> {
        [self.whole_length(), self.options.frames].into_iter().flatten().min()
    }

    /// The same as if no limit on the pictures had been given, if one was.
    pub fn length_without_limit(&self) -> Option<u64> {
        self.options.frames.and(self.whole_length())
    }

    fn whole_length(&self) -> Option<u64> {
        let pass = self.pass_length.or(self.description.length).filter(|_| !self.options.looped);
        pass.map(|frames| frames.div_ceil(self.options.step().into()))
    }

    /// Fills `picture` with the next Y, Cb and Cr planes, or returns `false` at the end.
    ///
    /// # Panics
    ///
    /// If `picture` does not have the length that [`size`](Self::size) calls for.
    pub fn read(&mut self, picture: &mut [u8]) -> Result<bool> {
        assert_eq!(picture.len(), self.size().picture_bytes(), "a picture of {}", self.size());
        self.advance(picture).with_context(|| self.name.clone())
    }

    fn advance(&mut self, picture: &mut [u8]) -> Result<bool> {
        if self.feed.is_none() || self.options.frames == Some(self.delivered) {
            return Ok(false);
        }
        if self.delivered == 0 {
            self.prepare_conversion();
        }
        while !self.read_kept_frame(picture)? {
            ensure!(self.read_in_pass > 0, "it holds no whole picture");
            self.feed = None;
            if !self.options.looped {
                if let Some(frames) = self.options.frames {
                    notice(format_args!(
                        "{} ends after {} of the {frames} pictures asked for",
                        self.name, self.delivered
                    ));
                }
                return Ok(false);
            }
            let feed = self.options.open(&self.path)?;
            ensure!(
                feed.description().layout == self.description.layout,
                "it changed while being read"
            );
            self.feed = Some(feed);
            self.read_in_pass = 0;
        }
        if let Some(converter) = &mut self.converter {
            converter.convert(&mut self.frame, picture)?;
        }
        self.delivered += 1;
        Ok(true)
    }

    fn prepare_conversion(&mut self) {
        let (name, layout) = (&self.name, self.layout);
        if !layout.is_plain() {
            notice(format_args!("{name}: converting {layout} to 8-bit 4:2:0"));
        }
        if let Some(matrix) = layout.foreign_matrix() {
            notice(format_args!("{name}: converting the colours from {matrix} to BT.601"));
        }
        let is_ready = layout.is_plain() && layout.foreign_matrix().is_none() && !self.is_scaled();
        self.converter = (!is_ready).then(|| Converter::new(layout, self.framing));
    }

    /// Reads up to the next frame that the step keeps: into `picture` if it needs no conversion.
    fn read_kept_frame(&mut self, picture: &mut [u8]) -> Result<bool> {
        let frame = if self.converter.is_some() {
            allocate(&mut self.frame, self.description.layout.frame_bytes())?;
            &mut self.frame
        } else {
            picture
        };
        while let Some(feed) = &mut self.feed
            && self.pass_length != Some(self.read_in_pass)
            && feed.read(frame)?
        {
            self.read_in_pass += 1;
            if (self.read_in_pass - 1).is_multiple_of(self.options.step().into()) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Gives `frame` its length, with an error where a plain allocation would abort.
fn allocate(frame: &mut Vec<u8>, bytes: usize) -> Result<()> {
    frame
        .try_reserve_exact(bytes - frame.len())
        .ok()
        .with_context(|| format!("no memory for a frame of {bytes} bytes"))?;
    frame.resize(bytes, 0);
    Ok(())
}
