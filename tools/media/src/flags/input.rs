//! The arguments that choose input pictures.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rescu::{Codec, FrameRate};
use rescu_codec::Syntax;

use super::usage::Usage;
use crate::video::{Memory, Size, Source, SourceOptions};

/// The input and how to read it.
#[derive(Clone, Debug, clap::Args)]
pub struct InputArgs {
    /// Video: .y4m, raw .yuv, images (a folder or a%04d.png), anything that ffmpeg reads, - for
    /// standard input, or demo for a built-in scene
    #[arg(value_name = "IN")]
    input: PathBuf,

    #[command(flatten)]
    reading: ReadingArgs,

    #[arg(skip)]
    memory: Option<Memory>,
}

/// How to read an input.
#[derive(Clone, Debug, clap::Args)]
pub struct ReadingArgs {
    /// Size of raw input, such as 352x288 or qcif, if its name does not say
    #[arg(long, value_name = "WxH", help_heading = "Input")]
    size: Option<Size>,

    /// h261, which has only CIF and QCIF, or h263, which needs fewer bits and keeps the input's
    /// size [default: h261]
    #[arg(long, value_name = "CODEC", help_heading = "Input")]
    codec: Option<Codec>,

    /// Scale to cif or qcif or, for H.263, to any WxH in multiples of 4 up to 2048x1152
    #[arg(long, value_name = "FORMAT", value_parser = parse_format, help_heading = "Input")]
    format: Option<rescu::Size>,

    /// Fill the format by cropping, not with black bars
    #[arg(long, help_heading = "Input")]
    crop: bool,

    /// Stop after N pictures
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Input")]
    frames: Option<u64>,

    /// Replay the input to reach --frames
    #[arg(long = "loop", help_heading = "Input")]
    looped: bool,

    /// Play F pictures a second, dropping none: 10, 29.97 or 30000/1001
    #[arg(long, value_name = "F", help_heading = "Input")]
    fps: Option<FrameRate>,

    /// Keep every Nth picture
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000), help_heading = "Input")]
    step: Option<u32>,
}

impl InputArgs {
    /// `IN` as it was given.
    pub fn path(&self) -> &Path {
        &self.input
    }

    /// The options as plain data.
    pub fn options(&self) -> SourceOptions {
        SourceOptions { memory: self.memory.clone(), ..self.reading.options() }
    }

    /// Reads `pictures`, for which `IN` is then only a name.
    pub fn set_pictures(&mut self, pictures: Memory) {
        self.memory = Some(pictures);
    }

    /// The same with `codec`, unless another was given.
    pub fn or_codec(mut self, codec: Option<Codec>) -> Self {
        self.reading.codec = self.reading.codec.or(codec);
        self
    }

    /// Refuses options under which the input would never end.
    pub fn require_end(&self) -> Result<()> {
        self.reading.require_end()
    }

    /// Refuses a format that the codec lacks.
    pub fn check_format(&self) -> Result<()> {
        self.reading.check_format()
    }

    /// Opens the input for a command that has to reach its end.
    pub fn open(&self) -> Result<Source> {
        self.reading.require_end()?;
        self.open_endless()
    }

    /// Opens the input for a live command, where `--loop` alone plays for ever.
    pub fn open_endless(&self) -> Result<Source> {
        self.check_format()?;
        Source::open(&self.input, &self.options())
    }
}

impl ReadingArgs {
    /// The options as plain data.
    pub fn options(&self) -> SourceOptions {
        SourceOptions {
            size: self.size,
            codec: self.codec,
            format: self.format,
            crop: self.crop,
            frames: self.frames,
            looped: self.looped,
            fps: self.fps,
            step: self.step.and_then(NonZeroU32::new),
            memory: None,
        }
    }

    /// Refuses a format that the codec lacks.
    pub fn check_format(&self) -> Result<()> {
        let Some(size) = self.format else { return Ok(()) };
        ensure!(
            Syntax::new(self.codec.unwrap_or_default(), size).is_ok(),
            Usage(format!(
                "H.261 has only cif (352x288) and qcif (176x144): --format {size} needs --codec h263"
            ))
        );
        Ok(())
    }

    /// Refuses options under which the input would never end.
    pub fn require_end(&self) -> Result<()> {
        ensure!(
            !self.looped || self.frames.is_some(),
            Usage("--loop needs --frames to say when to stop".into())
        );
        Ok(())
    }
}

fn parse_format(text: &str) -> Result<rescu::Size> {
    Ok(text.trim().parse::<Size>()?.codable()?)
}
