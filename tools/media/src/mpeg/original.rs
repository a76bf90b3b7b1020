//! What the pictures of an MPEG stream are measured against.

use std::path::Path;

use anyhow::{Result, ensure};
use rescu::Picture;

use super::tape::{Screen, crop, measured_size};
use crate::metrics::{Planes, Quality};
use crate::video::{Area, Clip, SourceOptions};

/// The clip that a stream was coded from, or else the stream's own pictures.
pub struct Original(Kind);

enum Kind {
    Clip { clip: Box<Clip>, frame: Vec<u8>, picture: Picture, read: u64 },
    Own(Screen),
}

/// A clip with the samples that FFmpeg would code, scaled only if the options say so.
pub(super) fn open_clip(path: &Path, options: &SourceOptions) -> Result<Clip> {
    let mut clip = Clip::open(path, options)?;
    clip.keep_matrix();
    options.format.map(|format| clip.scale_to(format)).transpose()?;
    Ok(clip)
}

impl Original {
    /// The clip at `path`, for a stream with this width and height.
    pub fn open(path: &Path, options: &SourceOptions, size: (usize, usize)) -> Result<Self> {
        let clip = Box::new(open_clip(path, options)?);
        let (own, (width, height)) = (clip.size(), size);
        ensure!(
            (own.width(), own.height()) == size,
            "{} is {own}, so it cannot be the reference of a stream of {width}x{height}",
            clip.name()
        );
        let (frame, picture) =
            (vec![0; own.picture_bytes()], Picture::with_size(measured_size(size)?));
        Ok(Self(Kind::Clip { clip, frame, picture, read: 0 }))
    }

    /// The pictures that a screen shows of a whole stream.
    pub fn own(screen: Screen) -> Self {
        Self(Kind::Own(screen))
    }

    /// The part of the pictures to measure, if there are black bars of our own making.
    pub fn area(&self) -> Option<Area> {
        let Kind::Clip { clip, .. } = &self.0 else { return None };
        Some(clip.active_area()).filter(|area| area.size != clip.size())
    }

    /// Picture `number`. Time goes only forward.
    pub fn at(&mut self, number: u64) -> Result<&Picture> {
        match &mut self.0 {
            Kind::Own(screen) => screen.at(number),
            Kind::Clip { clip, frame, picture, read } => {
                while *read <= number {
                    ensure!(
                        clip.read(frame)?,
                        "{} has no picture {read} to measure against",
                        clip.name()
                    );
                    *read += 1;
                }
                crop(clip.size(), frame, picture);
                Ok(picture)
            }
        }
    }

    /// The luma PSNR of what is `shown` at the time of picture `number`.
    pub fn psnr(&mut self, number: u64, shown: &Picture) -> Result<f64> {
        let area = self.area();
        let [source, shown] = [self.at(number)?, shown]
            .map(|it| area.into_iter().fold(Planes::from(it), Planes::within));
        Ok(Quality::measure(source, shown).psnr_y)
    }
}
