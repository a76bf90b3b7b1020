//! `rescu psnr`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rescu_media::flags::{LogArgs, ReadingArgs, Threads, Usage};
use rescu_media::metrics::compare;
use rescu_media::output::{is_standard_stream, print_summary, refuse_overwrite};
use rescu_media::video::{Clip, SourceOptions};

/// The arguments of `psnr`.
#[derive(clap::Args)]
pub struct PsnrArgs {
    /// The original, in any form that `encode` takes
    #[arg(value_name = "REF")]
    reference: PathBuf,

    /// The video to judge
    test: PathBuf,

    #[command(flatten)]
    log: LogArgs,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    reading: ReadingArgs,
}

impl PsnrArgs {
    pub(super) fn run(self) -> Result<()> {
        ensure!(
            !(is_standard_stream(&self.reference) && is_standard_stream(&self.test)),
            Usage("only one of REF and TEST can be standard input".into())
        );
        self.reading.require_end()?;
        refuse_overwrite([&self.reference, &self.test], self.log.paths())?;

        let options = self.reading.options();
        let as_stored =
            SourceOptions { codec: None, looped: false, fps: None, step: None, ..options.clone() };
        let (reference, test) = (open(&self.reference, &options)?, open(&self.test, &as_stored)?);
        let mut log = self.log.create()?;
        let scores = compare(reference, test, &self.threads.pool()?, |frame| log.add(frame))?;
        log.finish(&scores)?;
        print_summary(scores, self.log.paths())
    }
}

fn open(path: &Path, options: &SourceOptions) -> Result<Clip> {
    let mut clip = Clip::open(path, options)?;
    if let Some(format) = options.format {
        clip.scale_to(format)?;
    }
    Ok(clip)
}
