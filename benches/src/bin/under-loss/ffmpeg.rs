//! Running FFmpeg, and remembering what it gave.

use std::fs;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rescu_tools::output::Output;

use crate::trial::fingerprint;

/// The `ffmpeg` on the PATH, and a folder of its earlier results.
pub struct Ffmpeg {
    version: Vec<u8>,
    cache: PathBuf,
}

impl Ffmpeg {
    pub fn new(cache: &Path) -> Result<Self> {
        fs::create_dir_all(cache).with_context(|| format!("cannot create {}", cache.display()))?;
        Ok(Self {
            version: run(command("-version"))?,
            cache: cache.to_owned(),
        })
    }

    /// The result of `work`, which is done only once for each `key` and version of FFmpeg.
    pub fn cached(
        &self,
        key: impl Hash,
        work: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        let path = self
            .cache
            .join(format!("{:016x}", fingerprint((&self.version, key))));
        if let Ok(result) = fs::read(&path) {
            return Ok(result);
        }
        let result = work()?;
        Output::save(&path, &result)?;
        Ok(result)
    }
}

/// FFmpeg with its first `options`.
pub fn command(options: &str) -> Command {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-y", "-v", "error"])
        .args(options.split_whitespace());
    command
}

/// What `command` writes to standard output.
pub fn run(mut command: Command) -> Result<Vec<u8>> {
    let output = command.output().context("cannot run ffmpeg")?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}
