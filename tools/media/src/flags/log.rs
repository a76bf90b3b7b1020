//! `--json` and `--csv`.

use std::path::PathBuf;

use anyhow::Result;

use crate::output::FrameLog;

/// Where a command that measures each picture writes its rows.
#[derive(Clone, Debug, clap::Args)]
pub struct LogArgs {
    /// Write each picture's measures and the summary as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write each picture's measures as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

impl LogArgs {
    /// The files that were named.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.json.iter().chain(&self.csv)
    }

    /// Starts them.
    pub fn create(&self) -> Result<FrameLog> {
        FrameLog::create(self.json.as_deref(), self.csv.as_deref())
    }
}
