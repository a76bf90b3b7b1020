//! What both sides of the comparison are given.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use rescu::{Codec, Format, FrameRate, Picture};
use rescu_benches::clip::Clip;
use rescu_channel::{Bottleneck, ChannelConfig, LossModel, Path};
use rescu_media::video::SourceOptions;
use tempfile::TempDir;

use crate::setting::{Case, Setting};

const SOURCE: &str = "source.y4m";
const MEAN_BURST: f64 = 2.0;
/// The bottleneck's rate over the stream's, and its queue.
const HEADROOM: f64 = 1.25;
const QUEUE: Duration = Duration::from_millis(200);

/// The pictures of a [`Case`], and how to send them.
pub struct Trial {
    pub name: String,
    pub kbps: f64,
    pub setting: Setting,
    pub pictures: Vec<Picture>,
    /// Tells these pictures from any others.
    pub fingerprint: u64,
    seeds: u64,
    folder: TempDir,
}

impl Trial {
    pub fn load(case: &Case, setting: Setting, seeds: u64) -> Result<Self> {
        let options = SourceOptions {
            codec: Some(Codec::H263),
            frames: Some(setting.pictures()),
            fps: Some(FrameRate::new(setting.fps(), 1)?),
            ..SourceOptions::default()
        };
        let clip = Clip::load(&case.path, &options)?;
        let folder = tempfile::tempdir()?;
        clip.save(&folder.path().join(SOURCE))?;
        let add = |before, picture: &Picture| fingerprint((before, picture.as_bytes()));
        Ok(Self {
            name: clip.name,
            kbps: case.kbps,
            setting,
            fingerprint: clip.pictures.iter().fold(0, add),
            pictures: clip.pictures,
            seeds,
            folder,
        })
    }

    pub fn suits_h261(&self) -> bool {
        Format::try_from(self.pictures[0].size()).is_ok()
    }

    /// The pictures as the one file that every encoder reads.
    pub fn y4m(&self) -> PathBuf {
        self.scratch(SOURCE)
    }

    /// A place for a temporary file.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The channel of each run at this loss rate. With no loss, one run says all.
    pub fn channels(&self, loss: f64) -> Result<Vec<ChannelConfig>> {
        let bottleneck = Bottleneck { kbps: HEADROOM * self.kbps, queue: QUEUE };
        let path = Path {
            loss: LossModel::bursts(loss, MEAN_BURST)?,
            round_trip: self.setting.round_trip(),
            bottleneck: (self.setting == Setting::Bottleneck).then_some(bottleneck),
            ..Path::default()
        };
        let channel = |seed| ChannelConfig { path: path.clone(), seed, ..ChannelConfig::default() };
        Ok((1..=if loss == 0.0 { 1 } else { self.seeds }).map(channel).collect())
    }
}

/// A hash that is the same in every run of one build.
pub fn fingerprint(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}
