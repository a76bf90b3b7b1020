//! Finds the rate that the bottleneck on one path lets through.
//!
//! The rate moves as in Google Congestion Control (draft-ietf-rmcat-gcc-02, section 5.5): overuse
//! cuts it to 0.85 of what was delivered, it holds while the queue drains, and then it grows. As in
//! Network Delivery Time Control (draft-ageneau-ccwg-ndtc), how fast each picture's packets arrive
//! tells the capacity, so that growth stops before there is a queue.
//!
//! A longer route looks like a queue, and random loss looks like an overflow. So each cut is a
//! trial: if neither the delay nor the loss falls after it, it was in vain, and it is taken back.

mod detector;
mod gauge;
mod narrows;
mod trains;

use std::time::Duration;

pub(super) use gauge::{Gauge, Sending};
pub(super) use narrows::PROBING_GAIN;

use super::path::{Counts, PathEstimate};
use detector::{DEEP_QUEUE, Detector, Overuse, SHALLOW_QUEUE};
use gauge::Sample;
use narrows::Narrows;
use trains::TrainSums;

/// At a bottleneck, a picture's packets leave at this many times the limit. If they left more
/// slowly, the packets of a larger flow would come between them. If they left faster, they would
/// overflow a short queue.
pub(super) const PACING_GAIN: f64 = 3.0;
/// A cut sets the limit to this share of the rate that got through, so that the queue empties.
const BETA: f64 = 0.85;
/// This share of the rate that got through is safe: loss below it is not the bottleneck's doing.
const SAFE: f64 = 0.95;
/// Up to this many times the safe rate the limit grows gently, unless trains show that there is
/// room.
const NEAR: f64 = 1.25;
/// A cut has gone far enough if this share of the packets gets through after it.
const NEARLY_ALL: f64 = 0.98;
/// One cut leaves at least this share of the rate.
const DEEPEST_CUT: f64 = 0.2;
/// No cut goes below this many bit/s.
const LEAST_RATE: f64 = 12_000.0;
/// A cut that follows one in vain assumes that at least this share of the traffic gets through,
/// because the loss may be another flow's doing.
const DEEPEST_RECUT: f64 = 0.7;
/// The limit grows up to this share of the capacity that the packet trains show.
const HEADROOM: f64 = 0.88;
/// The weight that the trains of one sample keep in the next.
const TRAIN_MEMORY: f64 = 0.6;
/// Each second the limit grows by this many bit/s. The step is the same for every flow, so one that
/// has less of a link catches up with one that has more.
const GROWTH: f64 = 14_000.0;
/// A very high limit grows by this share each second instead.
const LEAST_GROWTH: f64 = 0.01;
/// Growth quickens with the square of the time since the last cut, and has doubled after this long.
const PROBATION: Duration = Duration::from_secs(5);
/// The limit grows by at most this share in a second.
const MOST_GROWTH: f64 = 0.3;
/// The same when no trains show how much room there is.
const MOST_BLIND_GROWTH: f64 = 0.08;
/// The limit is lifted when it reaches this many times the full rate.
const RELEASE: f64 = 1.6;
/// A cut is judged once the reports on packets that left after it cover this much time.
const TRIAL: Duration = Duration::from_millis(350);
/// Overuse shows another flow if we were sending less than this share of the trains' rate.
const SHARED_SENT: f64 = 0.85;
/// It also does if less than this share of the trains' rate was being delivered.
const SHARED_DELIVERED: f64 = 0.75;
/// How long the trains are ignored after another flow has shown itself.
const CONTEST: Duration = Duration::from_secs(45);
/// A sample this long comes from a receiver that reports seldom. It is acted on without waiting for
/// a second one.
const SELDOM: Duration = Duration::from_secs(1);
/// The longest pause in which a queue is left to drain, in seconds.
const LONGEST_PAUSE: f64 = 0.3;

/// What the sender should do at one picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Restraint {
    /// In bit/s, if there is a bottleneck.
    pub limit: Option<f64>,
    /// Send nothing until the next picture.
    pub pause: bool,
}

impl Restraint {
    pub const NONE: Self = Self { limit: None, pause: false };

    /// The restraint that satisfies both.
    pub fn and(self, other: Self) -> Self {
        let limit = self.limit.into_iter().chain(other.limit).reduce(f64::min);
        Self { limit, pause: self.pause || other.pause }
    }
}

/// What a sample led to.
pub(super) enum Reaction {
    Nothing,
    Cut,
    /// The last cut has proved right.
    Helped,
}

/// A cut whose effect is not known yet.
struct Cut {
    /// The packets whose loss led to the cut. There are none if delay alone did.
    before: Counts,
    /// The rates that were being sent and delivered at the cut, in bit/s.
    rates: (f64, f64),
    /// The longest queue since, in seconds.
    peak: f64,
    /// The jitter before the cut. Measured afterwards, it would include the draining of the queue.
    jitter: f64,
    /// The packets that left after the cut, as far as they have been reported.
    after: Counts,
    seen: Duration,
}

#[derive(Default)]
pub(super) struct Congestion {
    detector: Detector,
    narrows: Narrows,
    limit: Option<f64>,
    last_cut: Duration,
    /// Below this rate, in bit/s, the bottleneck of the last cut loses nothing.
    safe: f64,
    trial: Option<Cut>,
    /// From a cut until the path is calm again: the limit before that cut, and the number of cuts
    /// since that were in vain.
    episode: Option<(Option<f64>, u32)>,
    trains: TrainSums,
    /// Whether the receiver has ever reported a train.
    has_trains: bool,
    paused_until: Duration,
    /// Until this time another flow is thought to share the link, so the trains do not cap the
    /// limit.
    contested_until: Duration,
}

impl Congestion {
    pub fn report(&mut self, sample: Sample, path: PathEstimate) -> Reaction {
        self.detector.observe(&sample, self.limit);
        match self.limit {
            Some(_) => self.narrows = Narrows::default(),
            None => self.narrows.observe(&sample),
        }
        self.has_trains |= sample.trains.is_some();
        self.trains.add(sample.trains.unwrap_or_default(), TRAIN_MEMORY);
        if self.trial.is_some() {
            return self.judge(&sample, path);
        }
        // A jump in delay is either a longer route or a heavy overload. If the trains still arrive
        // nearly as fast as we send, there is no such overload.
        let keeps_up = |sent: f64| {
            self.trains.bits > 0.0 && self.trains.bits > 0.8 * sent * self.trains.seconds
        };
        if self.limit.is_none() && self.detector.has_stepped() && sample.sent.is_some_and(keeps_up)
        {
            self.detector.accept_delay();
        }
        if let Some(overuse) = self.detector.overuse(self.limit, path.burst) {
            return self.cut(&sample, overuse);
        } else if self.detector.is_calm(self.limit) {
            self.episode = None;
            self.grow(&sample);
        }
        Reaction::Nothing
    }

    fn cut(&mut self, sample: &Sample, Overuse { delivered, counts }: Overuse) -> Reaction {
        // The cut starts from the old limit and not from the rate sent, because the encoder will
        // stay a little under the new limit as it did under the old.
        let sent = self.limit.or(sample.sent).map_or(sample.full, |sent| sent.min(sample.full));
        self.safe = SAFE * delivered * sent;
        self.episode.get_or_insert((self.limit, 0));
        self.limit = Some((sent * (BETA * delivered).max(DEEPEST_CUT)).max(LEAST_RATE));
        (self.last_cut, self.trains) = (sample.end, Default::default());
        self.trial = Some(Cut {
            before: counts,
            rates: (sample.sent.unwrap_or(sent), sent * delivered),
            peak: self.detector.queue(),
            jitter: self.detector.jitter(),
            after: Counts::default(),
            seen: Duration::ZERO,
        });
        Reaction::Cut
    }

    /// The rate at which the trains arrive, in bit/s, if there are enough of them to tell.
    fn train_rate(&self) -> Option<f64> {
        (self.trains.bits > 0.05 * self.limit?).then(|| self.trains.rate())
    }

    fn judge(&mut self, sample: &Sample, path: PathEstimate) -> Reaction {
        let queue = self.detector.queue();
        let train_rate = self.train_rate();
        let is_held_up =
            train_rate.zip(self.limit).map(|(rate, limit)| rate < 0.6 * PACING_GAIN * limit);
        let (Some(trial), Some((earlier, in_vain))) = (&mut self.trial, &mut self.episode) else {
            return Reaction::Nothing;
        };
        trial.peak = trial.peak.max(queue);
        let is_after = match sample.delay {
            Some(delay) if sample.span < SELDOM => delay.sent >= self.last_cut,
            _ => sample.end >= self.last_cut + path.round_trip + sample.span.mul_f64(0.7),
        };
        if !is_after {
            self.trains = Default::default();
            return Reaction::Nothing;
        }
        (trial.after, trial.seen) = (trial.after + sample.counts, trial.seen + sample.span);
        // The loss of a few packets is no evidence, so the trial waits a while for more.
        let is_counted = trial.after.packets >= trial.before.packets.min(40.0);
        if trial.seen < TRIAL || !is_counted && trial.seen < 2 * SELDOM {
            return Reaction::Nothing;
        }

        let (jitter, (sent, delivered)) = (trial.jitter, trial.rates);
        let drained =
            trial.peak - queue > (0.3 * trial.peak.min(0.06)).max(2.5 * jitter).max(0.004);
        let helped = drained || has_fallen(trial.before, trial.after, path.burst);
        let is_short_queue = (SHALLOW_QUEUE / 2.0 + jitter..DEEP_QUEUE).contains(&trial.peak);
        let (before, after) = (trial.before, trial.after);
        self.trial = None;
        self.detector.reset();
        if helped {
            // Another flow shares the link if the queue formed well below the capacity, or if it
            // formed while we kept to the limit and the capacity hardly fell. If we then stayed
            // under the trains' rate, that flow would take the whole link.
            let is_shared = train_rate.map_or(earlier.is_some(), |rate| {
                let was_held = earlier.filter(|_| sample.end >= self.contested_until);
                sent < SHARED_SENT * rate
                    || delivered < SHARED_DELIVERED * rate
                    || was_held.is_some_and(|limit| rate > SHARED_DELIVERED * limit)
            });
            self.contested_until = sample.end + if is_shared { CONTEST } else { Duration::ZERO };
            if let Some((limit, rate)) =
                self.limit.zip(train_rate).filter(|_| sample.end >= self.contested_until)
            {
                self.limit = Some((HEADROOM * rate).clamp(BETA * limit, limit).max(LEAST_RATE));
            }
            // With rare reports the size of a cut is rough, so the loss that is left may still be
            // overflow. The limit is lowered again, or that loss would be learnt as random.
            let passed = self.detector.passed(after);
            if let Some(sent) = sample.sent.filter(|_| sample.span >= SELDOM && passed < NEARLY_ALL)
            {
                self.safe = self.safe.min(SAFE * passed * sent);
                self.limit = self.limit.map(|it| it.min(BETA * passed * sent).max(LEAST_RATE));
            }
            if queue > 3.0 * jitter + 0.03 {
                self.paused_until = sample.end + Duration::from_secs_f64(queue.min(LONGEST_PAUSE));
            }
            return Reaction::Helped;
        }
        // The cut was in vain. If the trains arrive at nearly their pace, there is no bottleneck
        // and no second cut is tried. If they are held up, up to three cuts are tried, and with no
        // trains two.
        *in_vain += 1;
        if *in_vain < is_held_up.map_or(2, |held_up| if held_up { 3 } else { 1 }) {
            let by_trains = train_rate.zip(self.limit).map_or(1.0, |(rate, limit)| rate / limit);
            let delivered = self.detector.passed(after).min(by_trains).max(DEEPEST_RECUT);
            return self.cut(sample, Overuse { delivered, counts: after });
        } else if before.packets > 0.0 && is_short_queue && is_held_up != Some(false) {
            // Loss at a short queue that stays full is another flow's doing. That flow will back
            // off too, so the cut stands.
            if self.detector.jitter() < 0.001 {
                // A delay that does not vary at all is no queue, but a longer route.
                self.detector.accept_delay();
            }
            *in_vain = 0;
        } else {
            (self.limit, self.episode) = (*earlier, None);
            self.detector.accept_delay();
            if before.packets > 0.0 {
                self.detector.forget_background();
                self.detector.add_background(before + after);
            }
        }
        Reaction::Nothing
    }

    fn grow(&mut self, sample: &Sample) {
        let Some(limit) = self.limit else {
            return;
        };
        let train_rate = self.train_rate();
        let ceiling =
            train_rate.filter(|_| sample.end >= self.contested_until).map(|it| HEADROOM * it);
        if limit < self.safe || ceiling.is_some_and(|ceiling| limit > 0.95 * ceiling) {
            self.detector.add_background(sample.counts);
        }
        let quiet = sample.end.saturating_sub(self.last_cut).div_duration_f64(PROBATION);
        let gentle = (GROWTH / limit).max(LEAST_GROWTH);
        let bold = gentle * (1.0 + quiet * quiet);
        let share = match ceiling {
            Some(ceiling) if ceiling < limit => -MOST_BLIND_GROWTH,
            Some(ceiling) if ceiling > 0.8 * PACING_GAIN * HEADROOM * limit => MOST_GROWTH,
            Some(_) => bold.min(MOST_GROWTH),
            // Each time the competing flows cut, their shares become more even. Faster growth
            // brings the next cut sooner.
            None if sample.end < self.contested_until && self.has_trains => {
                (1.5 * gentle).min(MOST_GROWTH)
            }
            // While the sender stays well under the limit, a calm path says nothing about it.
            None if sample.sent.is_some_and(|sent| sent < limit.min(sample.full) / 1.5) => 0.0,
            None if limit < NEAR * self.safe => gentle.min(MOST_BLIND_GROWTH),
            None => bold.min(MOST_BLIND_GROWTH),
        };
        let moved = limit * (1.0 + share * sample.span.min(SELDOM).as_secs_f64());
        let moved =
            ceiling.map_or(moved, |ceiling| moved.clamp(limit.min(ceiling), limit.max(ceiling)));
        self.limit = Some(moved.max(LEAST_RATE)).filter(|&limit| limit < RELEASE * sample.full);
    }

    /// Delays are about to be measured from another origin.
    pub fn forget_delays(&mut self) {
        self.detector.forget_delays();
        (self.trial, self.episode) = (None, None);
    }

    pub fn restraint(&self, now: Duration) -> Restraint {
        Restraint { limit: self.limit.or(self.narrows.limit()), pause: now < self.paused_until }
    }
}

/// Whether the loss is less by more than chance explains.
fn has_fallen(before: Counts, after: Counts, burst: f64) -> bool {
    let loss = (before + after).loss();
    let weight = before.packets.max(1.0).recip() + after.packets.max(1.0).recip();
    before.loss() - after.loss() > 2.5 * (loss * (1.0 - loss) * weight * burst).sqrt()
}
