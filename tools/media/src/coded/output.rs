//! Writing a coded stream.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};
use rescu::container::{Header, Record, Writer};
use rescu::{Codec, FrameRate};

use crate::output::{Output, notice};
use crate::sequence::extension;

/// The two ways to store a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodedForm {
    /// Bare H.261 or H.263, in which each picture predicts from the one before.
    Plain,
    /// The `.rescu` file.
    Rescu,
}

impl CodedForm {
    /// The form that a name's extension asks for, if any.
    pub fn of(path: &Path) -> Option<Self> {
        let plain = codec_named_by(path).map(|_| Self::Plain);
        plain.or((extension(path) == "rescu").then_some(Self::Rescu))
    }
}

/// The codec that the extension of a plain stream stands for.
pub fn codec_named_by(path: &Path) -> Option<Codec> {
    match extension(path).as_str() {
        "h261" | "261" | "p64" => Some(Codec::H261),
        "h263" | "263" => Some(Codec::H263),
        _ => None,
    }
}

/// Refuses to give a stream of `codec` the name of another's.
pub fn check_codec(path: &Path, codec: Codec) -> Result<()> {
    match codec_named_by(path) {
        Some(named) if named != codec => bail!(
            "{} is a name for {named}, and the stream is {codec}: write {} instead",
            path.display(),
            path.with_extension(codec.name()).display()
        ),
        _ => Ok(()),
    }
}

/// Says so if plain H.261 cannot keep the times of pictures that come at `rate`.
pub fn tell_of_slow_motion(codec: Codec, rate: FrameRate) {
    // 30 a second is within a thousandth of the clock.
    let speed = rate.as_f64() / 30.0;
    if speed > 1.0 && codec == Codec::H261 {
        notice(format_args!(
            "plain H.261 has at most 30 pictures a second, so these {} will play in slow motion. \
             To keep their speed, encode with --step {} or to a .rescu file",
            rate.as_f64() as f32,
            speed.ceil()
        ));
    }
}

/// A stream being written. No file appears before [`finish`](Self::finish).
pub enum CodedOutput {
    /// Bare H.261 or H.263.
    Plain(Output),
    /// A `.rescu` file.
    Rescu(Writer<Output>),
}

impl CodedOutput {
    /// Starts writing to `path`.
    pub fn create(path: &Path, form: CodedForm, header: Header) -> Result<Self> {
        let output = Output::create(path)?;
        Ok(match form {
            CodedForm::Plain => Self::Plain(output),
            CodedForm::Rescu => Self::Rescu(Writer::new(output, header)?),
        })
    }

    /// Adds a picture. A pipe gets it at once.
    pub fn write(&mut self, record: &Record<'_>) -> Result<()> {
        let output = match self {
            Self::Plain(output) => output.write_all(record.data).map(|()| output),
            Self::Rescu(writer) => writer.write(record).map(|()| writer.get_mut()),
        }?;
        if output.is_stream() {
            output.flush()?;
        }
        Ok(())
    }

    /// Declares the stream whole. Its source had so many `pictures`.
    pub fn finish(self, pictures: u64) -> Result<()> {
        match self {
            Self::Plain(output) => output.commit(),
            Self::Rescu(writer) => writer.finish(pictures)?.commit(),
        }
    }
}
