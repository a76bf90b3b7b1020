//! The sender's input, opened at the receiver to measure what is shown.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rescu::Picture;
use rescu_media::metrics::{Planes, Quality};
use rescu_media::video::{Clip, SourceOptions};

/// An input whose pictures are looked up by number. It repeats, as under `send --loop`.
pub struct Yardstick {
    path: PathBuf,
    crop: bool,
    clip: Clip,
    /// The last picture read. The first that is shown decides the size.
    picture: Option<Picture>,
    /// How many pictures have been read.
    read: u64,
}

impl Yardstick {
    /// Opens `path`, to be scaled with a `crop` or else with bars.
    pub fn open(path: &Path, crop: bool) -> Result<Self> {
        let options = SourceOptions { crop, looped: true, ..SourceOptions::default() };
        let clip = Clip::open(path, &options).context("cannot use the reference")?;
        Ok(Self { path: path.to_owned(), crop, clip, picture: None, read: 0 })
    }

    /// Compares `shown` with the input's picture at `place`.
    pub(super) fn measure(&mut self, place: u64, shown: &Picture) -> Result<Quality> {
        let size = shown.size();
        if place + 1 < self.read || self.picture.as_ref().is_some_and(|last| last.size() != size) {
            *self = Self::open(&self.path, self.crop)?;
        }
        self.clip.scale_to(size)?;
        let picture = self.picture.get_or_insert_with(|| Picture::with_size(size));
        while self.read <= place {
            let read = self.clip.read(picture.as_bytes_mut())?;
            ensure!(read, "{} has no picture {place}", self.clip.name());
            self.read += 1;
        }
        let area = self.clip.active_area();
        Ok(Quality::measure(Planes::from(&*picture).within(area), Planes::from(shown).within(area)))
    }
}
