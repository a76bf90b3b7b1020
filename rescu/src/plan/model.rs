//! The model that the planners share: a picture plays if it and all its ancestors arrive.

use super::error::{PlanError, within};
use super::gop::Gop;
use super::kind::{ByKind, Kind};

/// A stream to plan for: a repeating group, the mean size of each kind of picture, and a rate.
#[derive(Clone, Debug, PartialEq)]
pub struct Video {
    pub(super) gop: Gop,
    pub(super) sizes: ByKind<f64>,
    pub(super) fps: f64,
}

impl Video {
    /// The most packets that a picture may take.
    pub const MAX_PACKETS: usize = 10_000;

    /// `sizes` are in bytes. That of a kind which the group lacks is not looked at.
    pub fn new(gop: Gop, mut sizes: ByKind<f64>, fps: f64) -> Result<Self, PlanError> {
        let counts = gop.counts();
        let names = ["I picture size", "P picture size", "B picture size"];
        for (kind, name) in Kind::ALL.into_iter().zip(names) {
            sizes[kind] =
                if counts[kind] == 0 { 0.0 } else { within(name, sizes[kind], 1.0, 1e9)? };
        }
        Ok(Self { gop, sizes, fps: within("frame rate", fps, 0.001, 1000.0)? })
    }

    /// The group of pictures.
    pub fn gop(&self) -> &Gop {
        &self.gop
    }

    /// The mean size of each kind of picture, in bytes.
    pub fn sizes(&self) -> ByKind<f64> {
        self.sizes
    }

    /// Groups a second.
    pub fn group_rate(&self) -> f64 {
        self.fps / self.gop.length() as f64
    }

    /// The whole packets that each kind of picture takes, at `payload` bytes a packet.
    pub(super) fn packets(&self, payload: usize) -> Result<ByKind<usize>, PlanError> {
        let packets = self.sizes.map(|bytes| whole_packets(bytes, payload));
        let largest = packets.0.into_iter().fold(0, usize::max);
        within("packets a picture", largest as f64, 1.0, Self::MAX_PACKETS as f64)?;
        Ok(packets)
    }
}

/// Rounds up, but not for the error of a product such as 1.1 × 1000.
pub(super) fn whole_packets(bytes: f64, payload: usize) -> usize {
    (bytes / payload as f64 - 1e-9).ceil() as usize
}

/// The pictures that must arrive for one picture to play, itself included.
#[derive(Clone, Copy, Default, PartialEq)]
struct Needs {
    own_group: ByKind<i32>,
    next_intra: bool,
}

/// What each picture of a group needs. Pictures with the same needs share an entry.
pub(super) struct Ancestry(Vec<(Needs, f64)>);

impl Ancestry {
    pub(super) fn of(gop: &Gop) -> Self {
        let mut needs = vec![Needs::default(); gop.length()];
        needs.push(Needs { next_intra: true, ..Needs::default() });
        let mut entries: Vec<(Needs, f64)> = Vec::new();
        for (position, kind) in gop.decoding_order() {
            // The references form one chain, so the union of two ancestries is the longer one.
            let mut own =
                gop.parents(position).map(|parent| needs[parent]).fold(Needs::default(), |a, b| {
                    Needs {
                        own_group: ByKind::from_fn(|kind| a.own_group[kind].max(b.own_group[kind])),
                        next_intra: a.next_intra || b.next_intra,
                    }
                });
            own.own_group[kind] += 1;
            needs[position] = own;
            match entries.last_mut() {
                Some((last, pictures)) if *last == own => *pictures += 1.0,
                _ => entries.push((own, 1.0)),
            }
        }
        Self(entries)
    }

    /// The mean number of playable pictures, when each arrives with its kind's `chance`,
    /// independently of the others.
    pub(super) fn playable(&self, chance: ByKind<f64>) -> f64 {
        self.sum(|needs| {
            let next = if needs.next_intra { chance[Kind::I] } else { 1.0 };
            Kind::ALL.iter().fold(next, |all, &kind| all * chance[kind].powi(needs.own_group[kind]))
        })
    }

    /// The mean number of pictures that cannot be played, when each is lost with its kind's
    /// `risk`, independently of the others. Unlike the complement of [`Self::playable`], it keeps
    /// its digits when it is tiny.
    pub(super) fn lost_apart(&self, risk: ByKind<f64>) -> f64 {
        self.lost(risk, |needs| {
            needs
                .kinds()
                .map(|kind| {
                    0.0 - (f64::from(needs.own_group[kind]) * (-risk[kind]).ln_1p()).exp_m1()
                })
                .fold(0.0, either)
        })
    }

    /// The same when the whole group is coded across one block of packets, so that a loss which
    /// takes one kind of picture takes every less protected kind too.
    pub(super) fn lost_together(&self, risk: ByKind<f64>) -> f64 {
        self.lost(risk, |needs| needs.kinds().map(|kind| risk[kind]).fold(0.0, f64::max))
    }

    fn lost(&self, risk: ByKind<f64>, in_own_group: impl Fn(&Needs) -> f64) -> f64 {
        self.sum(|needs| {
            either(in_own_group(needs), if needs.next_intra { risk[Kind::I] } else { 0.0 })
        })
    }

    fn sum(&self, chance: impl Fn(&Needs) -> f64) -> f64 {
        self.0.iter().map(|(needs, pictures)| pictures * chance(needs)).sum()
    }
}

impl Needs {
    fn kinds(&self) -> impl Iterator<Item = Kind> {
        Kind::ALL.into_iter().filter(|&kind| self.own_group[kind] > 0)
    }
}

/// The chance of at least one of two independent events.
fn either(a: f64, b: f64) -> f64 {
    a + (1.0 - a) * b
}
