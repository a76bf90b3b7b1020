//! `rescu convert`.

use std::path::PathBuf;

use anyhow::Result;
use rescu_codec::Picture;
use rescu_media::flags::{InputArgs, Usage};
use rescu_media::output::refuse_overwrite;
use rescu_media::video::Sink;

/// The arguments of `convert`.
#[derive(clap::Args)]
pub struct ConvertArgs {
    /// Pictures: .y4m, .yuv, a%04d.png, or - for Y4M on standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    #[command(flatten)]
    input: InputArgs,
}

impl ConvertArgs {
    pub(super) fn run(self) -> Result<()> {
        Sink::check_name(&self.output).map_err(|error| Usage(error.to_string()))?;
        refuse_overwrite([self.input.path()], [&self.output])?;
        let mut source = self.input.open()?;
        let mut sink = Sink::create(&self.output, source.size(), source.frame_rate())?;
        let mut picture = Picture::with_size(source.size());
        while source.read(&mut picture)? {
            sink.write(&picture)?;
        }
        sink.finish()
    }
}
