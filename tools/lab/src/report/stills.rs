//! Picks the pictures that a report has room for.

use std::collections::BTreeMap;

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use rescu::{Picture, Size};
use rescu_media::video::{stretch, to_jpeg};
use rescu_net::events::Entry;
use serde::Serialize;

use super::cascade::{Cascades, Recorder};
use crate::simulate::{Observer, View};

/// Pictures are kept or dropped in stretches this long, so that an error can be watched.
const STRETCH: u64 = 16;
/// What all the pictures in a report may take.
const BUDGET_BYTES: usize = 4_000_000;
/// A picture with more samples than this is shrunk, as the page would shrink it anyway.
const MAX_AREA: usize = 640 * 360;
const JPEG_QUALITY: u8 = 62;

/// One picture time as the stepper shows it.
#[derive(Debug, Serialize)]
pub(super) struct Still {
    pub index: u64,
    /// Pictures are JPEG in Base64. Only the first run of a report holds the source.
    source: Option<String>,
    shown: String,
    /// A digit for each macroblock, row by row: 0 intact, 1 damaged by prediction, 2 concealed.
    map: String,
}

struct Stretch {
    interest: i64,
    stills: Vec<Still>,
    /// Only the first run of a report has them.
    cascades: Option<Cascades>,
    /// What it takes in the page.
    bytes: usize,
}

enum Choice {
    /// The stretches in which most damage comes and goes, or else those around one picture.
    Own { around: Option<u64>, budget: usize },
    /// These stretches.
    Given(Vec<u64>),
}

/// Watches a simulation, and keeps a few megabytes of its pictures however long it runs.
pub struct Stills {
    choice: Choice,
    kept: BTreeMap<u64, Stretch>,
    /// Whether a stretch has had to make room.
    full: bool,
    /// The stretch in progress: each picture's index, source, shown picture and map.
    open: Vec<(u64, Picture, Picture, String)>,
    recorder: Option<Recorder>,
    /// How much the damage has grown and shrunk in it.
    change: usize,
    last_damage: usize,
    /// The size of the pictures before they were shrunk.
    pub(super) size: Option<Size>,
}

impl Stills {
    /// Chooses stretches for this run and `rivals` others: those that show most, or as many as
    /// fit `around` one picture.
    pub fn new(around: Option<u64>, rivals: usize) -> Self {
        let budget = BUDGET_BYTES * 2 / (2 + rivals);
        Self::choosing(Choice::Own { around, budget })
    }

    /// The same for a run in which nothing is repaired, so that there are no references to show.
    pub fn without_cascades(self) -> Self {
        Self { recorder: None, ..self }
    }

    /// Keeps the same picture times as this one has, from another run.
    pub fn alike(&self) -> Self {
        Self::choosing(Choice::Given(self.kept.keys().copied().collect()))
    }

    fn choosing(choice: Choice) -> Self {
        Self {
            recorder: matches!(choice, Choice::Own { .. }).then(Recorder::default),
            choice,
            kept: BTreeMap::new(),
            full: false,
            open: Vec::new(),
            change: 0,
            last_damage: 0,
            size: None,
        }
    }

    /// Decides on the stretch in progress. Call it when the run ends.
    pub fn close(&mut self) -> Result<()> {
        let (pictures, change) = (std::mem::take(&mut self.open), std::mem::take(&mut self.change));
        let Some(number) = pictures.first().map(|first| first.0 / STRETCH) else {
            return Ok(());
        };
        let (interest, budget) = match &self.choice {
            Choice::Given(numbers) if !numbers.contains(&number) => return Ok(()),
            Choice::Given(_) => (0, None),
            &Choice::Own { around, budget } => match around {
                Some(index) => (-(number.abs_diff(index / STRETCH) as i64), Some(budget)),
                None => (change as i64, Some(budget)),
            },
        };
        let wanted = !self.full || self.kept.values().any(|kept| kept.interest < interest);
        let cascades = self.recorder.as_mut().map_or(Ok(None), |it| it.close(wanted))?;
        if !wanted {
            return Ok(());
        }
        let stills = pictures.into_iter().map(|(index, source, shown, map)| {
            Ok(Still {
                index,
                source: budget.map(|_| jpeg(&source)).transpose()?,
                shown: jpeg(&shown)?,
                map,
            })
        });
        let stills: Vec<_> = stills.collect::<Result<_>>()?;
        let bytes = serde_json::to_string(&(&stills, &cascades))?.len();
        self.kept.insert(number, Stretch { interest, stills, cascades, bytes });
        while self.kept.len() > 1 && budget.is_some_and(|budget| self.bytes() > budget) {
            let later_first = self.kept.iter().rev();
            let dullest = later_first.min_by_key(|(_, stretch)| stretch.interest);
            let dullest = dullest.map_or(number, |(&number, _)| number);
            self.kept.remove(&dullest);
            self.full = true;
        }
        Ok(())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Still> {
        self.kept.values().flat_map(|stretch| &stretch.stills)
    }

    pub(super) fn cascades(&self) -> impl Iterator<Item = &Cascades> {
        self.kept.values().flat_map(|stretch| &stretch.cascades)
    }

    fn bytes(&self) -> usize {
        self.kept.values().map(|stretch| stretch.bytes).sum()
    }
}

impl Observer for Stills {
    fn picture(&mut self, view: &View<'_>) -> Result<()> {
        let state = |position| match view.damaged.contains(position) {
            true if view.concealed.contains(position) => '2',
            true => '1',
            false => '0',
        };
        let map = self.size.insert(view.shown.size()).macroblocks().map(state).collect();
        self.open.push((
            view.index,
            shrink(view.source, MAX_AREA)?,
            shrink(view.shown, MAX_AREA)?,
            map,
        ));
        if let Some(recorder) = &mut self.recorder {
            recorder.picture(view.index, view.time, view.shown, view.cascade)?;
        }
        self.change += view.damaged.len().abs_diff(self.last_damage);
        self.last_damage = view.damaged.len();
        if (view.index + 1).is_multiple_of(STRETCH) {
            self.close()?;
        }
        Ok(())
    }

    fn wants_events(&self) -> bool {
        self.recorder.is_some()
    }

    fn event(&mut self, entry: &Entry) -> Result<()> {
        self.recorder.iter_mut().for_each(|recorder| recorder.event(entry));
        Ok(())
    }
}

/// `picture` at the largest whole fraction of its size that has at most `area` samples.
pub(super) fn shrink(picture: &Picture, area: usize) -> Result<Picture> {
    let (width, height) = (picture.size().width(), picture.size().height());
    match ((width * height) as f64 / area as f64).sqrt().ceil() as usize {
        1 => Ok(picture.clone()),
        divisor => stretch(picture, Size::nearest(width / divisor, height / divisor)),
    }
}

pub(super) fn jpeg(picture: &Picture) -> Result<String> {
    Ok(BASE64_STANDARD.encode(to_jpeg(picture, JPEG_QUALITY)?))
}
