//! What a sender can learn about the path to one receiver from its reports.

use std::collections::VecDeque;
use std::iter::Sum;
use std::ops::{Add, Sub};
use std::time::Duration;

use crate::rtp::Stream;
use crate::rtp::rtcp::Reception;

/// How long a report counts, unless the path is seen to change.
const MEMORY: Duration = Duration::from_secs(15);
/// How long a path must lose nothing to be taken for clean.
const PROOF: Duration = Duration::from_secs(5);
/// Reports that come closer together than this are counted as one.
const GRAIN: Duration = Duration::from_millis(150);
/// The log-likelihood ratio at which two stretches of reports are taken for different paths. A
/// steady path reaches it about once in several minutes.
const CHANGE: f64 = 7.0;
/// A late packet is taken back from the losses of at most this many reports, or is one of a few.
const RECENT: usize = 5;
const REORDERED: f64 = 2.0;
/// Reports that overtake each other are no more than this many packets apart.
const MISORDER: f64 = 1000.0;
/// What is assumed before any report, with the weight of this many packets.
const PRIOR: Counts = Counts { packets: 12.0, lost: 0.9, bursts: 0.5 };

/// The path as the sender sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathEstimate {
    /// The share of packets that are expected to be lost, before any repair. It leans on a guess
    /// while there are few reports, and is never quite 0.
    pub loss: f64,
    /// The share of packets that were lost in the last 15 s, or since the path last changed.
    pub reported_loss: f64,
    /// The mean length of a run of lost packets.
    pub burst: f64,
    /// The round-trip time.
    pub round_trip: Duration,
    /// Whether every receiver is ours, and so shows non-periodic pictures and reports damage.
    pub(super) repairs: bool,
    /// Whether any receiver may be ours, and so has a use for parity.
    pub(super) restores: bool,
    /// Whether every receiver that is ours is known to take sliding parity.
    pub(super) slides: bool,
    /// No packet has been lost for as long as is remembered, and that is long enough to tell.
    pub(super) clean: bool,
}

impl PathEstimate {
    /// What a sender assumes until it hears from a receiver.
    pub(super) const ASSUMED: Self = Self {
        loss: PRIOR.lost / PRIOR.packets,
        reported_loss: 0.0,
        burst: PRIOR.lost / PRIOR.bursts,
        round_trip: Duration::from_millis(250),
        repairs: false,
        restores: true,
        slides: false,
        clean: false,
    };
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    pub packets: f64,
    pub lost: f64,
    bursts: f64,
}

impl Counts {
    pub fn loss(self) -> f64 {
        (self.lost / self.packets.max(1.0)).clamp(0.0, 1.0)
    }

    /// Runs of loss start almost independently of each other, where single losses do not.
    fn log_likelihood(self) -> f64 {
        if self.bursts > 0.0 && self.packets > 0.0 {
            self.bursts * (self.bursts / self.packets).ln()
        } else {
            0.0
        }
    }
}

impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            packets: self.packets + other.packets,
            lost: self.lost + other.lost,
            bursts: self.bursts + other.bursts,
        }
    }
}

impl Sub for Counts {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { packets: -other.packets, lost: -other.lost, bursts: -other.bursts }
    }
}

impl Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), Add::add)
    }
}

/// How far a running total has moved.
fn growth(new: u32, old: u32) -> f64 {
    f64::from(new.wrapping_sub(old) as i32)
}

/// Reports carry running totals, so one that is lost costs only time.
#[derive(Default)]
pub(super) struct Path {
    latest: [Option<Reception>; Stream::ALL.len()],
    /// `None` from a receiver that does not count runs of loss.
    latest_bursts: Option<u32>,
    is_ours: bool,
    /// Whether the receiver is of a release after 0.1.
    pub is_recent: bool,
    samples: VecDeque<(Duration, Counts)>,
    round_trip: Option<Duration>,
}

impl Path {
    /// Whether these totals cannot follow the last ones, as after a receiver has restarted. Losses
    /// are taken back only for packets that were late, which are recent ones.
    pub fn is_contradicted(&self, blocks: &[(Stream, Reception)]) -> bool {
        let recent = self.samples.iter().rev().take(RECENT).map(|(_, counts)| counts.lost.max(0.0));
        let revocable = recent.sum::<f64>() + REORDERED;
        blocks.iter().any(|&(stream, new)| {
            self.latest[stream as usize].is_some_and(|old| {
                growth(new.lost, old.lost) < -revocable
                    || growth(new.highest_sequence, old.highest_sequence) < -MISORDER
            })
        })
    }

    pub fn forget_totals(&mut self) {
        (self.latest, self.latest_bursts, self.is_recent) = Default::default();
    }

    /// Takes the report blocks of one datagram, and its count of bursts. Returns what they add.
    pub fn report(
        &mut self,
        now: Duration,
        blocks: &[(Stream, Reception)],
        bursts: Option<u32>,
    ) -> Counts {
        let first = self.latest.iter().all(Option::is_none);
        let mut counts = Counts::default();
        for &(stream, block) in blocks {
            if let Some(old) = self.latest[stream as usize].replace(block) {
                counts.packets += growth(block.highest_sequence, old.highest_sequence);
                counts.lost += growth(block.lost, old.lost);
            } else if first && block.fraction_lost > 0 {
                // The next report of a stock receiver may be many seconds away.
                counts.packets += f64::from(block.lost) * 256.0 / f64::from(block.fraction_lost);
                counts.lost += f64::from(block.lost);
            }
        }
        counts.bursts = match (bursts, std::mem::replace(&mut self.latest_bursts, bursts)) {
            (Some(new), Some(old)) => growth(new, old),
            _ => counts.lost,
        };
        self.is_ours = bursts.is_some();
        if let Some(sample) = blocks.iter().find_map(|(_, block)| block.echo.round_trip(now)) {
            self.round_trip = Some(self.round_trip.map_or(sample, |old| (old + sample) / 2));
        }
        if !first || counts.packets > 0.0 {
            self.add(now, counts);
        }
        counts
    }

    fn add(&mut self, now: Duration, counts: Counts) {
        match self.samples.back_mut() {
            Some((time, last)) if now < *time + GRAIN => *last = *last + counts,
            _ => self.samples.push_back((now, counts)),
        }
        let expired = self.samples.partition_point(|(time, _)| *time + MEMORY < now);
        self.samples.drain(..expired);
        if let Some(change) = self.change_point() {
            self.samples.drain(..change);
        }
    }

    fn span(&self) -> Duration {
        let ends = self.samples.front().zip(self.samples.back());
        ends.map_or(Duration::ZERO, |(first, last)| last.0.saturating_sub(first.0))
    }

    fn total(&self) -> Counts {
        self.samples.iter().map(|(_, counts)| *counts).sum()
    }

    /// The sample at which the path most likely changed, if the evidence is strong.
    fn change_point(&self) -> Option<usize> {
        let total = self.total();
        let mut before = Counts::default();
        let evidence = self.samples.iter().map(|(_, counts)| {
            let split = before.log_likelihood() + (total - before).log_likelihood();
            before = before + *counts;
            split - total.log_likelihood()
        });
        let (place, strongest) = evidence.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (strongest > CHANGE).then_some(place)
    }

    pub fn forget_losses(&mut self) {
        self.samples.clear();
    }

    /// Whether the receiver's reports have the survey.
    pub fn is_ours(&self) -> bool {
        self.is_ours
    }

    pub fn round_trip(&self) -> Duration {
        self.round_trip.unwrap_or(PathEstimate::ASSUMED.round_trip)
    }

    pub fn estimate(&self) -> PathEstimate {
        let total = self.total();
        let loss = (total.lost.max(0.0) + PRIOR.lost) / (total.packets.max(0.0) + PRIOR.packets);
        // A handful of runs says little about their length, so the prior weighs more here.
        let burst =
            (total.lost.max(0.0) + 6.0 * PRIOR.lost) / (total.bursts.max(0.0) + 6.0 * PRIOR.bursts);
        PathEstimate {
            loss: loss.min(1.0),
            burst: burst.max(1.0),
            round_trip: self.round_trip(),
            repairs: self.is_ours,
            restores: self.is_ours,
            slides: self.is_recent || !self.is_ours,
            reported_loss: total.loss(),
            clean: total.lost <= 0.0 && self.span() >= PROOF,
        }
    }
}
