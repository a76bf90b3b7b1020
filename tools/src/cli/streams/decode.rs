//! `rescu decode`.

use std::path::PathBuf;

use anyhow::Result;
use rescu::{FrameRate, Picture};

use super::capture::CaptureArgs;
use super::salvage::Salvage;
use crate::cli::{Threads, Usage};
use crate::coded::{CodedInput, Faults, guess_frame_rate};
use crate::media::Sink;
use crate::output::refuse_overwrite;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("destination").required(true))]
#[command(mut_arg("threads", |arg| arg.help("Has no effect: decoding takes one thread").hide_default_value(true)))]
pub struct Decode {
    /// The stream: .h261, .rescu, a pcap or pcapng capture, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// The pictures: .y4m, .yuv, a%04d.png, or - for Y4M on standard output
    #[arg(short, long, value_name = "OUT", group = "destination")]
    output: Option<PathBuf>,

    /// Decode everything and write nothing
    #[arg(long, group = "destination")]
    null: bool,

    /// The frame rate to state in Y4M output [default: the stream's]
    #[arg(long, value_name = "F")]
    fps: Option<FrameRate>,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    salvage: Salvage,

    #[command(flatten)]
    capture: CaptureArgs,
}

impl Decode {
    pub fn run(self) -> Result<()> {
        if let Some(output) = &self.output {
            Sink::check_name(output).map_err(|error| Usage(error.to_string()))?;
        }
        refuse_overwrite([&self.input], &self.output)?;
        let input = CodedInput::open(&self.input)?;

        let (mut sink, mut pictures) = (None, 0);
        let faults = self.play(input, |picture, frame_rate| {
            pictures += 1;
            match (&mut sink, &self.output) {
                (None, None) => Ok(()),
                (None, Some(path)) => sink
                    .insert(Sink::create(path, picture.format(), self.fps.unwrap_or(frame_rate))?)
                    .write(picture),
                (Some(sink), _) => sink.write(picture),
            }
        })?;
        self.salvage.conclude(&faults, pictures, self.output.as_deref(), || {
            sink.map_or(Ok(()), Sink::finish)
        })
    }

    /// Gives `show` each picture, with the rate at which they play.
    fn play(
        &self,
        input: CodedInput,
        mut show: impl FnMut(&Picture, FrameRate) -> Result<()>,
    ) -> Result<Faults> {
        if self.capture.apply_to(&input)? {
            return self.capture.decode(input, show);
        }
        let guessed = if self.null { FrameRate::H261 } else { guess_frame_rate(input.head()) };
        input.decode(|decoded| show(decoded.picture(), decoded.frame_rate().unwrap_or(guessed)))
    }
}
