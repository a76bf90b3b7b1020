//! Decodes what was sent and what was passed on, and measures each picture time.

use std::time::Duration;

use anyhow::Result;
use rescu::{Playable, Region, SentGroup};
use rescu_media::metrics::{Planes, PsnrSummary, differences};
use rescu_media::mpeg::{Part, Programme, Tape};

use crate::simulate::{Frame, Observer, View};

pub(super) struct Tapes {
    /// All of the first rendition, if that is what the pictures are measured against.
    whole: Option<Tape>,
    sent: Tape,
    played: Tape,
}

impl Tapes {
    pub fn new(programme: &Programme) -> Result<Self> {
        let whole = programme.tape_for_original()?;
        Ok(Self { whole, sent: Tape::new()?, played: Tape::new()? })
    }

    /// Takes a group whose first picture to be shown has the number `first`.
    pub fn add_sent(&mut self, first: u64, part: &Part, sent: &SentGroup) -> Result<()> {
        self.whole.iter_mut().try_for_each(|whole| whole.add_group(first, &part.groups[0]))?;
        let pictures = part.groups[sent.rendition].pictures().iter().zip(&sent.pictures);
        let mut pictures = pictures.filter(|(_, sent)| sent.coded);
        pictures.try_for_each(|(picture, sent)| self.sent.add(sent.number.get(), &picture.data))
    }

    pub fn add_played(&mut self, picture: &Playable) -> Result<()> {
        self.played.add(picture.number.get(), &picture.data)
    }

    /// Fills in the measures of `frames`, and shows the `observer` each picture.
    pub fn view(
        self,
        programme: &Programme,
        frames: &mut [Frame],
        observer: &mut dyn Observer,
    ) -> Result<PsnrSummary> {
        let (name, size) = (programme.name(), programme.size());
        let mut original = programme.original(self.whole)?;
        let (mut sent, mut played) = (self.sent.play(&name, size)?, self.played.play(&name, size)?);
        let (area, mut psnr, nothing) =
            (original.area(), PsnrSummary::default(), Region::default());
        for frame in frames {
            let index = frame.index;
            let (source, sent, shown) = (original.at(index)?, sent.at(index)?, played.at(index)?);
            let damaged = differences(shown, sent);
            let planes = |picture| area.into_iter().fold(Planes::from(picture), Planes::within);
            let other = (!damaged.is_empty()).then(|| planes(sent));
            psnr.add(&frame.measure(planes(source), planes(shown), other));
            frame.exact &= damaged.is_empty();
            frame.damaged_macroblocks = damaged.len() as u64;
            let time = Duration::from_secs_f64(frame.time);
            observer.picture(&View {
                index,
                time,
                source,
                shown,
                damaged,
                concealed: &nothing,
                cascade: &[],
            })?;
        }
        Ok(psnr)
    }
}
