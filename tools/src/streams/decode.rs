//! `rescu decode`.

use std::path::PathBuf;

use anyhow::Result;
use rescu_media::coded::CodedInput;
use rescu_media::flags::{Salvage, Threads, Usage};
use rescu_media::output::refuse_overwrite;
use rescu_media::video::Sink;
use rescu_net::flags::DecodingArgs;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("destination").required(true))]
#[command(mut_arg("threads", |arg| arg.help("Has no effect: decoding takes one thread").hide_default_value(true)))]
pub struct Decode {
    /// The stream: .h261, .h263, .rescu, a pcap or pcapng capture, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// The pictures: .y4m, .yuv, a%04d.png, or - for Y4M on standard output
    #[arg(short, long, value_name = "OUT", group = "destination")]
    output: Option<PathBuf>,

    /// Decode everything and write nothing
    #[arg(long, group = "destination")]
    null: bool,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    salvage: Salvage,

    #[command(flatten)]
    decoding: DecodingArgs,
}

impl Decode {
    pub fn run(self) -> Result<()> {
        if let Some(output) = &self.output {
            Sink::check_name(output).map_err(|error| Usage(error.to_string()))?;
        }
        refuse_overwrite([&self.input], &self.output)?;
        let input = CodedInput::open(&self.input)?;

        let (mut sink, mut pictures) = (None, 0);
        let faults = self.decoding.play(input, self.null, |picture, frame_rate| {
            pictures += 1;
            match (&mut sink, &self.output) {
                (None, None) => Ok(()),
                (None, Some(path)) => {
                    sink.insert(Sink::create(path, picture.size(), frame_rate)?).write(picture)
                }
                (Some(sink), _) => sink.write(picture),
            }
        })?;
        self.salvage.conclude(&faults, pictures, self.output.as_deref(), || {
            sink.map_or(Ok(()), Sink::finish)
        })
    }
}
