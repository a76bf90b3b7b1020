//! What FFmpeg gave in earlier runs.

use std::fs;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rescu_benches::ffmpeg::{command, run};
use rescu_media::output::Output;

use crate::trial::fingerprint;

/// A folder of results from the `ffmpeg` on the PATH.
pub struct Cache {
    version: Vec<u8>,
    folder: PathBuf,
}

impl Cache {
    pub fn new(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        Ok(Self { version: run(command("-version"))?, folder: folder.to_owned() })
    }

    /// The result of `work`, which is done only once for each `key` and version of FFmpeg.
    pub fn get_or_make(
        &self,
        key: impl Hash,
        work: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        let path = self.folder.join(format!("{:016x}", fingerprint((&self.version, key))));
        if let Ok(result) = fs::read(&path) {
            return Ok(result);
        }
        let result = work()?;
        Output::save(&path, &result)?;
        Ok(result)
    }
}
