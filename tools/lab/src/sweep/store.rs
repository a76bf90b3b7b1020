//! Finished runs on disk: one small file each, whole or absent.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rescu_media::output::Output;
use serde::{Deserialize, Serialize};

use crate::simulate::Summary;

/// A fingerprint (FNV-1a), which unlike the standard hasher's is the same on every machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key(u64);

impl Key {
    /// The start of every key. Another version of the program may give other results, and so may
    /// one that takes other measures.
    pub fn new() -> Result<Self> {
        let version = Self(0xcbf2_9ce4_8422_2325).and(env!("CARGO_PKG_VERSION"));
        Ok(measure_names()?.into_iter().fold(version, Self::and))
    }

    /// The fingerprint of what went before and then `part`.
    pub fn and(self, part: impl AsRef<[u8]>) -> Self {
        let part = part.as_ref();
        let length = (part.len() as u64).to_le_bytes();
        let mix = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        Self(length.iter().chain(part).fold(self.0, mix))
    }
}

/// A [`Summary`] by the names of its fields.
pub(super) type Measures = BTreeMap<String, Option<f64>>;

pub(super) fn measures(summary: &Summary) -> Result<Measures> {
    Ok(serde_json::from_value(serde_json::to_value(summary)?)?)
}

/// The names of all measures, the two that matter most first.
pub(super) fn measure_names() -> Result<Vec<String>> {
    let mut names: Vec<_> = measures(&Summary::default())?.into_keys().collect();
    names.sort_by_key(|name| name != "psnr_y" && name != "wire_kbps");
    Ok(names)
}

/// What is kept of a run.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub summary: Measures,
    /// Each picture's luma PSNR, for the experiment's first seed only.
    pub curve: Vec<f64>,
}

pub(super) struct Store(PathBuf);

impl Store {
    pub fn create(folder: &Path) -> Result<Self> {
        let made = fs::create_dir_all(folder.join("runs"));
        made.with_context(|| format!("cannot write {}", folder.display()))?;
        Self::open(folder)
    }

    pub fn open(folder: &Path) -> Result<Self> {
        let runs = folder.join("runs");
        ensure!(runs.is_dir(), "{} holds no sweep", folder.display());
        Ok(Self(runs))
    }

    fn path(&self, key: Key) -> PathBuf {
        self.0.join(format!("{:016x}.json", key.0))
    }

    /// A damaged file counts as absent, so that its run is done again.
    pub fn load(&self, key: Key) -> Option<Record> {
        serde_json::from_slice(&fs::read(self.path(key)).ok()?).ok()
    }

    pub fn save(&self, key: Key, record: &Record) -> Result<()> {
        Output::save(&self.path(key), serde_json::to_vec(record)?)
    }
}
