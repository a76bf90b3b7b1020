//! Error tracking: follows reported damage down the motion vectors to the pictures coded since.

use std::collections::VecDeque;

use rescu_codec::{CodedPicture, Format, MacroblockSet, Prediction, Vector};

use crate::session::scheme::ReferenceRule;
use crate::units::PictureNumber;

/// How many periodic pictures back a report can reach: four seconds at H.261's highest rate.
const MAX_PICTURES: usize = 128;
/// Reports may force this share of all macroblocks to be refreshed, and save up this many pictures.
const REFRESH_SHARE: f64 = 0.5;
const REFRESH_BURST: f64 = 4.0;

struct Entry {
    number: PictureNumber,
    reference: Option<PictureNumber>,
    /// `None` for an intra macroblock.
    vectors: Vec<Option<Vector>>,
    damage: MacroblockSet,
    reported: bool,
}

/// The picture to predict from, and the part of it not to.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub reference: PictureNumber,
    pub avoid: MacroblockSet,
    /// The last periodic picture would have spread damage.
    pub mends: bool,
}

pub(super) struct Tracker {
    format: Format,
    /// Oldest first.
    pictures: VecDeque<Entry>,
    /// In pictures' worth of macroblocks.
    budget: f64,
}

impl Tracker {
    pub fn new(format: Format) -> Self {
        Self { format, pictures: VecDeque::new(), budget: REFRESH_BURST }
    }

    /// Adds a periodic picture.
    pub fn push(
        &mut self,
        number: PictureNumber,
        reference: Option<PictureNumber>,
        coded: &CodedPicture,
    ) {
        let mut vectors = vec![Some(Vector::ZERO); self.format.macroblock_count()];
        for macroblock in coded.macroblocks() {
            let prediction = macroblock.prediction;
            vectors[macroblock.index.get()] =
                (prediction != Prediction::Intra).then(|| prediction.vector());
        }
        if self.pictures.len() == MAX_PICTURES {
            self.pictures.pop_front();
        }
        let damage = MacroblockSet::default();
        self.pictures.push_back(Entry { number, reference, vectors, damage, reported: false });
        self.inherit(self.pictures.len() - 1);
    }

    /// Takes a receiver's report on the picture whose number has these low bits.
    pub fn report(&mut self, picture: u16, macroblocks: MacroblockSet) {
        let Some(place) =
            self.pictures.iter().rposition(|entry| entry.number.get() as u16 == picture)
        else {
            return;
        };
        let entry = &mut self.pictures[place];
        entry.reported = true;
        let new = (macroblocks & MacroblockSet::all(self.format)) - entry.damage;
        if !new.is_empty() {
            entry.damage |= new;
            (place + 1..self.pictures.len()).for_each(|later| self.inherit(later));
        }
    }

    fn inherit(&mut self, place: usize) {
        let entry = &self.pictures[place];
        let parent =
            self.pictures.range(..place).rfind(|parent| Some(parent.number) == entry.reference);
        let Some(damage) = parent.map(|parent| parent.damage).filter(|damage| !damage.is_empty())
        else {
            return;
        };
        let reads_damage = |index, vector: Vector| {
            vector.sources(self.format, index).any(|source| damage.contains(source))
        };
        let macroblocks = self.format.macroblocks().zip(&entry.vectors);
        let reached = macroblocks
            .filter(|(index, vector)| vector.is_some_and(|vector| reads_damage(*index, vector)));
        let reached: MacroblockSet = reached.map(|(index, _)| index).collect();
        self.pictures[place].damage |= reached;
    }

    /// Picks the next picture's reference among the newest `kept`.
    ///
    /// When NEWPRED finds no intact picture, it refreshes the damaged part of one, which survives a
    /// lossy path far more often than the whole intra picture of the original scheme.
    pub fn choose(&mut self, rule: ReferenceRule, kept: usize) -> Option<Choice> {
        let newest = self.pictures.back()?;
        let candidates = || self.pictures.iter().rev().take(kept);
        let intact = |entry: &&Entry| entry.damage.is_empty();
        let acknowledged = candidates().filter(|entry| entry.reported).find(intact);
        let chosen = match rule {
            ReferenceRule::Periodic | ReferenceRule::IntraOnly => None,
            ReferenceRule::Acknowledged => {
                acknowledged.or(candidates().find(|entry| entry.reported))
            }
            // A picture that a later report passed over never arrived, or its report did not.
            ReferenceRule::Undamaged => {
                candidates().take_while(|entry| !entry.reported).find(intact).or(acknowledged)
            }
        };
        let chosen = chosen.unwrap_or(newest);

        self.budget = (self.budget + REFRESH_SHARE).min(REFRESH_BURST);
        let cost = chosen.damage.len() as f64 / self.format.macroblock_count() as f64;
        let affordable = cost <= self.budget;
        if affordable {
            self.budget -= cost;
        }
        Some(Choice {
            reference: chosen.number,
            avoid: if affordable { chosen.damage } else { MacroblockSet::default() },
            mends: affordable && !newest.damage.is_empty(),
        })
    }
}
