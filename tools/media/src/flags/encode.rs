//! The flags of `encode`, and their carrying out.

use std::fmt;
use std::path::PathBuf;

use super::{CodingArgs, InputArgs, Threads, Usage};
use crate::coded::{
    CodedForm, CodedOutput, check_codec, codec_named_by, kind_of_picture, tell_of_slow_motion,
};
use crate::output::{notice, refuse_overwrite};
use crate::sequence::extension;
use crate::video::{Memory, Sink};
use anyhow::{Result, bail};
use rescu::{Codec, Encoder, FrameRate, Picture, Ptdd, Rate, Size};

/// The arguments of `encode`.
#[derive(clap::Args)]
pub struct EncodeArgs {
    /// The stream: .h261 or .h263, which name the codec and hold PTDD 1 only, or .rescu. With -, it
    /// is a plain stream if the PTDD allows
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Also write the pictures that a decoder will show: .y4m, .yuv or a%04d.png
    #[arg(long, value_name = "FILE")]
    recon: Option<PathBuf>,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    coding: CodingArgs,

    /// Fill --bitrate exactly, with stuffing where needed, as the codec's Annex B asks
    #[arg(long, requires = "bitrate", help_heading = "Coding")]
    constant_rate: bool,
}

/// What was coded.
pub struct Encoded {
    codec: Codec,
    size: Size,
    frame_rate: FrameRate,
    pictures: u64,
    dropped: u64,
    bytes: u64,
}

impl Encoded {
    /// Says so if pictures were left out.
    pub fn tell_of_drops(&self) {
        let Self { dropped, pictures, .. } = *self;
        if dropped > 0 {
            notice(format_args!(
                "dropped {dropped} of {pictures} pictures to keep to the bit rate; \
                 `rescu decode --fill` repeats a picture for each"
            ));
        }
    }
}

impl fmt::Display for Encoded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { codec, size, frame_rate, pictures, dropped, bytes } = *self;
        let kbps = 8.0 * bytes as f64 / frame_rate.time_of(pictures).as_secs_f64() / 1000.0;
        let (coded, kind) = (pictures - dropped, kind_of_picture(codec, size));
        write!(out, "coded {coded} {kind} pictures in {bytes} bytes, {kbps:.1} kb/s")
    }
}

impl EncodeArgs {
    /// The same with these pictures in place of the input that it names.
    pub fn with_pictures(mut self, pictures: Memory) -> Self {
        self.input.set_pictures(pictures);
        self
    }

    /// Writes the stream. Before each picture, `step` is told how many to expect in all.
    pub fn perform(self, mut step: impl FnMut(Option<u64>) -> Result<()>) -> Result<Encoded> {
        let input = self.input.clone().or_codec(codec_named_by(&self.output));
        let codec = input.options().codec.unwrap_or_default();
        let form = self.form(codec)?;
        refuse_overwrite([self.input.path()], [&self.output].into_iter().chain(&self.recon))?;
        let mut source = input.open()?;
        let (size, frame_rate) = (source.size(), source.frame_rate());
        let mut config = self.coding.config(source.syntax(), frame_rate, self.threads.get())?;
        if let Some(bitrate) = self.coding.bitrate.filter(|_| self.constant_rate) {
            config = config.with_rate(Rate::Constant(bitrate));
        }
        if form == CodedForm::Plain {
            tell_of_slow_motion(codec, frame_rate);
        }
        let mut encoder = Encoder::new(config).map_err(|error| Usage(error.to_string()))?;
        let mut output = CodedOutput::create(&self.output, form, encoder.header())?;
        let mut recon = self.recon.map(|path| Sink::create(&path, size, frame_rate)).transpose()?;

        let mut picture = Picture::with_size(size);
        let (mut pictures, mut dropped, mut bytes) = (0, 0, 0);
        while source.read(&mut picture)? {
            pictures += 1;
            step(source.length_hint())?;
            let Some(encoded) = encoder.encode(&picture)? else {
                dropped += 1;
                continue;
            };
            bytes += encoded.bytes().len() as u64;
            output.write(&encoded.record())?;
            if let Some(recon) = &mut recon {
                recon.write(encoded.reconstruction())?;
            }
        }
        recon.map(Sink::finish).transpose()?;
        output.finish(pictures)?;
        Ok(Encoded { codec, size, frame_rate, pictures, dropped, bytes })
    }

    fn form(&self, codec: Codec) -> Result<CodedForm> {
        let ptdd = self.coding.ptdd.unwrap_or(Ptdd::ONE);
        let (name, plain) = (self.output.display(), codec.name());
        check_codec(&self.output, codec).map_err(|error| Usage(error.to_string()))?;
        Ok(match (CodedForm::of(&self.output), ptdd == Ptdd::ONE) {
            (Some(CodedForm::Plain), false) => bail!(Usage(format!(
                "{name} cannot hold PTDD {ptdd}: plain {codec} always predicts from the previous picture. \
                 Write {} instead; `rescu extract` gets its periodic pictures out as .{plain}",
                self.output.with_extension("rescu").display()
            ))),
            (Some(form), _) => form,
            (None, _) if !extension(&self.output).is_empty() => {
                bail!(Usage(format!(
                    "cannot write {name}: a stream goes to .h261, .h263 or .rescu"
                )))
            }
            (None, true) => CodedForm::Plain,
            (None, false) => CodedForm::Rescu,
        })
    }
}
