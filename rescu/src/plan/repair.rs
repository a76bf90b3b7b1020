//! RESCU: periodic pictures that parity and retransmission repair after they have been shown.

use std::time::Duration;

use super::delivery::Delivery;
use super::error::{PlanError, within};
use super::kind::{ByKind, Kind};
use super::loss::Loss;
use super::model::Video;

/// How many sizes stand for all the pictures of one kind.
const QUANTILES: usize = 8;

/// How many moments in a picture's interval stand for the sending times of its packets.
const MOMENTS: usize = 4;

/// The deepest cascade.
const MAX_CASCADE: usize = 8;

/// The most rounds of retransmission that are followed, however short the round trip.
const MAX_ROUNDS: usize = 100;

/// A stream of periodic pictures, with non-periodic ones between them.
#[derive(Clone, Debug)]
pub struct Periods {
    video: Video,
    ptdd: usize,
    /// Equally likely packet counts.
    packets: ByKind<Vec<usize>>,
}

impl Periods {
    /// `video` has a [`Gop::periodic`](super::Gop::periodic) pattern, and its sizes are bytes on
    /// the wire. `packets` are the packet counts of some typical pictures of each kind.
    pub fn new(video: Video, packets: ByKind<&[usize]>) -> Result<Self, PlanError> {
        let (counts, mut quantiles) = (video.gop.counts(), ByKind::<Vec<usize>>::default());
        for kind in Kind::ALL.into_iter().filter(|&kind| counts[kind] > 0) {
            let mut sorted = packets[kind].to_vec();
            sorted.sort_unstable();
            for extreme in [sorted.first(), sorted.last()] {
                within(
                    "packets a picture",
                    extreme.map_or(0.0, |&n| n as f64),
                    1.0,
                    Video::MAX_PACKETS as f64,
                )?;
            }
            let parts = sorted.len().min(QUANTILES);
            let part =
                |index| &sorted[index * sorted.len() / parts..(index + 1) * sorted.len() / parts];
            quantiles[kind] = (0..parts).map(|index| mean(part(index)).round() as usize).collect();
        }
        Ok(Self { ptdd: video.gop.period(), video, packets: quantiles })
    }
}

fn mean(packets: &[usize]) -> f64 {
    packets.iter().sum::<usize>() as f64 / packets.len().max(1) as f64
}

/// What mends a periodic picture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Repair {
    parity: usize,
    round_trip: Option<Duration>,
    retransmit: bool,
}

impl Repair {
    /// How long a receiver waits, in case a gap is only a packet out of order.
    pub const REQUEST_DELAY: Duration = Duration::from_millis(10);

    /// This many parity packets, spread over the period that follows the picture. There is no
    /// feedback, so damage lasts until the group ends.
    pub fn parity(parity: usize) -> Self {
        Self { parity, round_trip: None, retransmit: false }
    }

    /// Adds feedback, by which a picture that was not repaired calls for an intra picture.
    pub fn with_replenishment(self, round_trip: Duration) -> Self {
        Self { round_trip: Some(round_trip), ..self }
    }

    /// Adds that, and a request for each missing packet once a round trip.
    pub fn with_retransmission(self, round_trip: Duration) -> Self {
        Self { retransmit: true, ..self.with_replenishment(round_trip) }
    }
}

/// What to expect with one depth of cascade.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RepairPlan {
    /// How many periodic pictures stay repairable.
    pub cascade: usize,
    /// The chance that a periodic picture is whole before it leaves the cascade.
    pub repaired: f64,
    /// The same for an intra picture, which is larger.
    pub intra_repaired: f64,
    /// The mean number of pictures a second that are shown exactly as they were coded.
    pub playable_fps: f64,
    /// The rate on the wire, with parity, retransmissions and the intra pictures that are asked for.
    pub kbps: f64,
}

/// What `repair` achieves with each depth of cascade, from 1 to 8.
///
/// A picture's packets are paced over its interval, and it is shown when the last is due. Its
/// chance of being whole is exact on the two-state channel, given the order in which its packets
/// are sent among the others. Different pictures are taken to fare independently.
pub fn repair(periods: &Periods, loss: Loss, repair: Repair) -> Result<Vec<RepairPlan>, PlanError> {
    within("parity", repair.parity as f64, 0.0, Video::MAX_PACKETS as f64)?;
    let model = Model { periods, loss, repair };
    let progress = ByKind::from_fn(|kind| model.progress(kind));
    Ok((1..=MAX_CASCADE).map(|cascade| model.outcome(&progress, cascade)).collect())
}

/// How far a picture has come when a later one is shown.
#[derive(Clone, Copy, Default)]
struct Progress {
    whole: f64,
    /// The mean number of its packets that were sent again.
    resent: f64,
}

/// Times are in picture intervals from the picture's capture.
struct Model<'a> {
    periods: &'a Periods,
    loss: Loss,
    repair: Repair,
}

impl Model<'_> {
    fn intervals(&self, time: Duration) -> f64 {
        time.as_secs_f64() * self.periods.video.fps
    }

    /// A picture's progress at its own display and at each later one, up to the deepest cascade.
    fn progress(&self, kind: Kind) -> Vec<Progress> {
        let ages = if kind == Kind::B { 1 } else { MAX_CASCADE * self.periods.ptdd + 1 };
        let moments = if self.repair.retransmit { MOMENTS } else { 1 };
        let sizes = &self.periods.packets[kind];
        let mut mixed = vec![Progress::default(); ages];
        for equal in sizes.chunk_by(|a, b| a == b) {
            let (sent, share) =
                (Delivery::new(self.loss, equal[0]), equal.len() as f64 / sizes.len() as f64);
            // A packet early in the interval has more time for its rounds than a late one. The
            // picture needs them all, so each moment counts by the geometric mean.
            let mut whole = vec![share; ages];
            for moment in 0..moments {
                let noticed = (moment as f64 + 0.5) / moments as f64 + 0.5 / equal[0] as f64;
                let mut schedule = self.schedule(kind, noticed, sent.clone());
                for age in 0..ages {
                    let progress = schedule(age as f64 + 1.0);
                    whole[age] *= progress.whole.powf(1.0 / moments as f64);
                    mixed[age].resent += share * progress.resent / moments as f64;
                }
            }
            mixed.iter_mut().zip(whole).for_each(|(mixed, whole)| mixed.whole += whole);
        }
        mixed
    }

    /// Follows a picture whose losses are `noticed` at one moment. The function returned sends
    /// what is due before a given time.
    fn schedule(
        &self,
        kind: Kind,
        noticed: f64,
        mut picture: Delivery,
    ) -> impl FnMut(f64) -> Progress {
        let Periods { ptdd, packets, .. } = self.periods;
        let period = *ptdd as f64;
        let others = (mean(&packets[Kind::P]) + (period - 1.0) * mean(&packets[Kind::B])) / period;
        let parity = if kind == Kind::B { 0 } else { self.repair.parity };
        let mut parity =
            (0..parity).map(move |index| 1.0 + index as f64 * period / parity as f64).peekable();
        let round_trip =
            self.repair.round_trip.filter(|_| self.repair.retransmit && kind != Kind::B);
        let request = noticed + self.intervals(Repair::REQUEST_DELAY);
        let round_trip = round_trip
            .map_or(f64::INFINITY, |time| self.intervals(time.max(Repair::REQUEST_DELAY)));
        let mut rounds =
            (1..=MAX_ROUNDS).map(move |round| request + round as f64 * round_trip).peekable();
        let (mut last, mut resent) = (if self.repair.retransmit { noticed } else { 1.0 }, 0.0);
        move |until| {
            let mut wait_for =
                |time: f64| ((time - std::mem::replace(&mut last, time)) * others).round() as usize;
            loop {
                let next_round = rounds.peek().map_or(until, |round| round.min(until));
                if let Some(time) = parity.next_if(|&time| time < next_round) {
                    picture.send_parity(wait_for(time));
                } else if let Some(time) = rounds.next_if(|&time| time < until) {
                    resent += picture.mean_lacking();
                    picture.forget_below(1e-15);
                    picture.resend(wait_for(time));
                } else {
                    return Progress { whole: picture.whole(), resent };
                }
            }
        }
    }

    /// Averages over one group, which ends early if a failed repair calls for an intra picture.
    fn outcome(&self, progress: &ByKind<Vec<Progress>>, cascade: usize) -> RepairPlan {
        let Periods { video, ptdd, packets } = self.periods;
        let deadline = cascade * ptdd;
        let at = |kind: Kind, age: usize| {
            progress[kind][age.min(deadline).min(progress[kind].len() - 1)]
        };
        let replenished = self
            .repair
            .round_trip
            .map(|time| deadline + 1 + (self.intervals(time) - 1e-9).ceil() as usize);
        // The chance that a picture's references from `ages` ago, or more, are all whole by then.
        let references_whole = |position: usize, ages: usize| {
            let Some(latest) = position.checked_sub(ages) else {
                return 1.0;
            };
            let settled = (position.saturating_sub(deadline) / ptdd).min(latest / ptdd);
            let open = (settled + 1..=latest / ptdd)
                .map(|period| at(Kind::P, position - period * ptdd).whole);
            at(Kind::I, position).whole
                * at(Kind::P, deadline).whole.powi(settled as i32)
                * open.product::<f64>()
        };
        let packet_bytes = |kind: Kind| video.sizes[kind] / mean(&packets[kind]);
        let (mut pictures, mut playable, mut bytes) = (0.0, 0.0, 0.0);
        for (position, kind) in video.gop.pictures() {
            let reached = replenished.map_or(1.0, |age| references_whole(position, age));
            pictures += reached;
            playable += at(kind, 0).whole * references_whole(position, 1);
            let parity = if kind == Kind::B { 0 } else { self.repair.parity };
            bytes += reached
                * (video.sizes[kind]
                    + (parity as f64 + at(kind, deadline).resent) * packet_bytes(kind));
        }
        let periodic = if packets[Kind::P].is_empty() { Kind::I } else { Kind::P };
        RepairPlan {
            cascade,
            repaired: at(periodic, deadline).whole.min(1.0),
            intra_repaired: at(Kind::I, deadline).whole.min(1.0),
            playable_fps: video.fps * playable / pictures,
            kbps: video.fps * bytes / pictures * 8.0 / 1000.0,
        }
    }
}
