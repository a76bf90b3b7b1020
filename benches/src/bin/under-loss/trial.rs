//! What both sides of the comparison are given.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Error, Result};
use rescu::FrameRate;
use rescu_benches::clip::Clip;
use rescu_codec::{Format, Picture};
use rescu_media::video::SourceOptions;
use rescu_net::channel::LossModel;
use tempfile::TempDir;

/// Pictures a second.
pub const FPS: u32 = 10;
/// The most video in one packet, in bytes.
pub const PACKET_SIZE: usize = 256;
const SOURCE: &str = "source.y4m";
const MEAN_BURST: f64 = 2.0;

/// A clip and the wire rate to send it at, written `FILE:KBPS`.
#[derive(Clone, Debug)]
pub struct Case {
    pub path: PathBuf,
    pub kbps: f64,
}

impl FromStr for Case {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (path, kbps) = text.rsplit_once(':').context("expected FILE:KBPS")?;
        let kbps = kbps.parse().ok().filter(|kbps| (10.0..=10_000.0).contains(kbps));
        Ok(Self { path: path.into(), kbps: kbps.context("the rate must be 10 to 10000 kb/s")? })
    }
}

/// The pictures of a [`Case`], and the rate and seeds to send them with.
pub struct Trial {
    pub name: String,
    pub kbps: f64,
    pub seeds: u64,
    pub format: Format,
    pub pictures: Vec<Picture>,
    /// Tells these pictures from any others.
    pub fingerprint: u64,
    folder: TempDir,
}

impl Trial {
    /// Reads the first `frames` pictures.
    pub fn load(case: &Case, frames: u64, seeds: u64) -> Result<Self> {
        let options = SourceOptions {
            frames: Some(frames),
            fps: Some(FrameRate::new(FPS, 1)?),
            ..SourceOptions::default()
        };
        let clip = Clip::load(&case.path, &options)?;
        let folder = tempfile::tempdir()?;
        clip.save(&folder.path().join(SOURCE))?;
        Ok(Self {
            name: clip.name,
            kbps: case.kbps,
            seeds,
            format: clip.pictures[0].format(),
            fingerprint: clip
                .pictures
                .iter()
                .fold(0, |before, picture| fingerprint((before, picture.as_bytes()))),
            pictures: clip.pictures,
            folder,
        })
    }

    /// The pictures as the one file that every encoder reads.
    pub fn y4m(&self) -> PathBuf {
        self.scratch(SOURCE)
    }

    /// A place for a temporary file.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The mean of `run`'s PSNR and wire rate over the seeds, at the loss rate `loss`.
    pub fn mean_over_seeds(
        &self,
        loss: f64,
        mut run: impl FnMut(LossModel, u64) -> Result<Score>,
    ) -> Result<Score> {
        let model = LossModel::bursts(loss, MEAN_BURST)?;
        let seeds = if loss == 0.0 { 1 } else { self.seeds };
        let mut mean = Score::default();
        for seed in 1..=seeds {
            let score = run(model.clone(), seed)?;
            mean.psnr_y += score.psnr_y / seeds as f64;
            mean.wire_kbps += score.wire_kbps / seeds as f64;
        }
        Ok(mean)
    }
}

/// What a run achieved, and what it spent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    /// The mean luma PSNR of the pictures shown, one for each source picture.
    pub psnr_y: f64,
    pub wire_kbps: f64,
}

/// A hash that is the same in every run of one build.
pub fn fingerprint(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}
