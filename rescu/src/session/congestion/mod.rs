//! Finds the rate that the bottleneck on one path lets through.
//!
//! The rate moves as in Google Congestion Control (draft-ietf-rmcat-gcc-02, section 5.5): overuse
//! cuts it to 0.85 of what was delivered, it holds while the queue drains, and then it grows. As in
//! Network Delivery Time Control (draft-ageneau-ccwg-ndtc), how fast each picture's packets arrive
//! tells the capacity, so that growth stops before there is a queue.
//!
//! A longer route looks like a queue, and random loss like an overflow. So a cut that does not help
//! is taken back.

mod detector;
mod gauge;
mod narrows;

use std::time::Duration;

pub(super) use gauge::{Gauge, Sending};
pub(super) use narrows::PROBING_GAIN;

use super::path::{Counts, PathEstimate};
use detector::{DEEP_QUEUE, Detector, Overuse, SHALLOW_QUEUE};
use gauge::Sample;
use narrows::Narrows;

/// At a bottleneck, a picture's packets leave at this many times the limit. Any slower, and those of a
/// larger flow come between them; any faster, and they overflow a short queue.
pub(super) const PACING_GAIN: f64 = 3.0;
/// A cut aims this far below what got through, so that the queue empties.
const BETA: f64 = 0.85;
/// Up to this share of it, what is lost would have been lost anyway.
const SAFE: f64 = 0.95;
/// Up to this many times that, growth is gentle, unless trains vouch for it.
const NEAR: f64 = 1.25;
/// A cut has gone far enough if this share of the packets gets through after it.
const NEARLY_ALL: f64 = 0.98;
/// One cut leaves at least this share, and all cuts at least this many bit/s.
const DEEPEST_CUT: f64 = 0.2;
const LEAST_RATE: f64 = 12_000.0;
/// After a cut in vain, at least this share is taken to get through: another flow may be to blame.
const DEEPEST_RECUT: f64 = 0.7;
/// The limit grows up to this share of the capacity that the packet trains show.
const HEADROOM: f64 = 0.88;
/// The weight that the trains of one sample keep in the next.
const TRAIN_MEMORY: f64 = 0.6;
/// Each second the limit grows by this many bit/s, so that a flow which has less gains on one which
/// has more, or by this share of a very high one.
const GROWTH: (f64, f64) = (14_000.0, 0.01);
/// The growth quickens with the square of the time since the last cut, in these.
const PROBATION: Duration = Duration::from_secs(5);
/// The most growth in a second or a sample: where trains vouch for it, and where it is blind.
const MOST_GROWTH: (f64, f64) = (0.3, 0.08);
/// At this many times the full rate, the bottleneck no longer matters.
const RELEASE: f64 = 1.6;
/// How much of the path's life after a cut is seen before the cut is judged.
const TRIAL: Duration = Duration::from_millis(350);
/// Overuse with less than these shares of the trains' rate sent, or delivered, shows another flow.
const SHARED: (f64, f64) = (0.85, 0.75);
/// How long the trains are ignored after another flow has shown itself.
const CONTEST: Duration = Duration::from_secs(45);
/// A sample this long is evidence by itself.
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

    /// What satisfies both.
    pub fn and(self, other: Self) -> Self {
        let limit = self.limit.into_iter().chain(other.limit).reduce(f64::min);
        Self { limit, pause: self.pause || other.pause }
    }
}

/// What a sample led to.
pub(super) enum Outcome {
    Nothing,
    Cut,
    /// The last cut has proved right.
    Helped,
}

/// A cut whose effect is not known yet.
struct Trial {
    /// What called for it.
    before: Counts,
    /// What was being sent and delivered then, in bit/s.
    rates: (f64, f64),
    /// The longest queue since, in seconds.
    peak: f64,
    /// From before the cut, whose own effect on the delay is no jitter.
    jitter: f64,
    /// What has been seen of packets that left after it.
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
    trial: Option<Trial>,
    /// While the path has not been calm since a cut: the limit before it, and the cuts in vain.
    episode: Option<(Option<f64>, u32)>,
    /// Recent sums of the trains' bits and seconds.
    trains: (f64, f64),
    /// Whether the receiver has ever told of any.
    has_trains: bool,
    paused_until: Duration,
    /// Until then the trains do not hold the limit back.
    contested_until: Duration,
}

impl Congestion {
    pub fn report(&mut self, sample: Sample, path: PathEstimate) -> Outcome {
        self.detector.observe(&sample, self.limit);
        match self.limit {
            Some(_) => self.narrows = Narrows::default(),
            None => self.narrows.observe(&sample),
        }
        self.has_trains |= sample.trains.is_some();
        let (bits, seconds) = sample.trains.unwrap_or_default();
        self.trains = (TRAIN_MEMORY * self.trains.0 + bits, TRAIN_MEMORY * self.trains.1 + seconds);
        if self.trial.is_some() {
            return self.judge(&sample, path);
        }
        // No such overload would let the trains through nearly as fast as they are sent.
        let keeps_up =
            |sent: f64| self.trains.0 > 0.0 && self.trains.0 > 0.8 * sent * self.trains.1;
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
        Outcome::Nothing
    }

    fn cut(&mut self, sample: &Sample, Overuse { delivered, counts }: Overuse) -> Outcome {
        // An encoder stays a little under a limit, and will under the next.
        let sent = self.limit.or(sample.sent).map_or(sample.full, |sent| sent.min(sample.full));
        self.safe = SAFE * delivered * sent;
        self.episode.get_or_insert((self.limit, 0));
        self.limit = Some((sent * (BETA * delivered).max(DEEPEST_CUT)).max(LEAST_RATE));
        (self.last_cut, self.trains) = (sample.end, Default::default());
        self.trial = Some(Trial {
            before: counts,
            rates: (sample.sent.unwrap_or(sent), sent * delivered),
            peak: self.detector.queue(),
            jitter: self.detector.jitter(),
            after: Counts::default(),
            seen: Duration::ZERO,
        });
        Outcome::Cut
    }

    /// The rate at which the trains arrive, in bit/s, if there are enough of them to tell.
    fn train_rate(&self) -> Option<f64> {
        let (bits, seconds) = self.trains;
        (bits > 0.05 * self.limit?).then(|| bits / seconds.max(1e-6))
    }

    fn judge(&mut self, sample: &Sample, path: PathEstimate) -> Outcome {
        let queue = self.detector.queue();
        let train_rate = self.train_rate();
        let is_held_up =
            train_rate.zip(self.limit).map(|(rate, limit)| rate < 0.6 * PACING_GAIN * limit);
        let (Some(trial), Some((earlier, in_vain))) = (&mut self.trial, &mut self.episode) else {
            return Outcome::Nothing;
        };
        trial.peak = trial.peak.max(queue);
        let is_after = match sample.delay {
            Some(delay) if sample.span < SELDOM => delay.sent >= self.last_cut,
            _ => sample.end >= self.last_cut + path.round_trip + sample.span.mul_f64(0.7),
        };
        if !is_after {
            self.trains = Default::default();
            return Outcome::Nothing;
        }
        (trial.after, trial.seen) = (trial.after + sample.counts, trial.seen + sample.span);
        // Few packets tell little of their loss.
        let is_counted = trial.after.packets >= trial.before.packets.min(40.0);
        if trial.seen < TRIAL || !is_counted && trial.seen < 2 * SELDOM {
            return Outcome::Nothing;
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
            // A queue that formed well below the capacity, or while the limit was held and the
            // capacity hardly fell, is shared with another flow. To hold back
            // for the trains would hand that one the whole link.
            let is_shared = train_rate.map_or(earlier.is_some(), |rate| {
                let was_held = earlier.filter(|_| sample.end >= self.contested_until);
                sent < SHARED.0 * rate
                    || delivered < SHARED.1 * rate
                    || was_held.is_some_and(|limit| rate > SHARED.1 * limit)
            });
            self.contested_until = sample.end + if is_shared { CONTEST } else { Duration::ZERO };
            if let Some((limit, rate)) =
                self.limit.zip(train_rate).filter(|_| sample.end >= self.contested_until)
            {
                self.limit = Some((HEADROOM * rate).clamp(BETA * limit, limit).max(LEAST_RATE));
            }
            // Rare reports size a cut roughly, so the loss that is left may still be overflow. It
            // must not be learnt as the path's own.
            let passed = self.detector.passed(after);
            if let Some(sent) = sample.sent.filter(|_| sample.span >= SELDOM && passed < NEARLY_ALL)
            {
                self.safe = self.safe.min(SAFE * passed * sent);
                self.limit = self.limit.map(|it| it.min(BETA * passed * sent).max(LEAST_RATE));
            }
            if queue > 3.0 * jitter + 0.03 {
                self.paused_until = sample.end + Duration::from_secs_f64(queue.min(LONGEST_PAUSE));
            }
            return Outcome::Helped;
        }
        // Trains that arrive faster than the limit acquit the bottleneck at once.
        *in_vain += 1;
        if *in_vain < is_held_up.map_or(2, |held_up| if held_up { 3 } else { 1 }) {
            let by_trains = train_rate.zip(self.limit).map_or(1.0, |(rate, limit)| rate / limit);
            let delivered = self.detector.passed(after).min(by_trains).max(DEEPEST_RECUT);
            return self.cut(sample, Overuse { delivered, counts: after });
        } else if before.packets > 0.0 && is_short_queue && is_held_up != Some(false) {
            // Loss at a short queue that stays full is another flow's doing. It will yield too.
            if self.detector.jitter() < 0.001 {
                // But a delay that does not vary at all is the route's.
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
        Outcome::Nothing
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
        let gentle = (GROWTH.0 / limit).max(GROWTH.1);
        let bold = gentle * (1.0 + quiet * quiet);
        let share = match ceiling {
            Some(ceiling) if ceiling < limit => -MOST_GROWTH.1,
            Some(ceiling) if ceiling > 0.8 * PACING_GAIN * HEADROOM * limit => MOST_GROWTH.0,
            Some(_) => bold.min(MOST_GROWTH.0),
            // Each round of cuts evens out the shares a little, so more rounds do it sooner.
            None if sample.end < self.contested_until && self.has_trains => {
                (1.5 * gentle).min(MOST_GROWTH.0)
            }
            // A limit that is not being used is not being tested.
            None if sample.sent.is_some_and(|sent| sent < limit.min(sample.full) / 1.5) => 0.0,
            None if limit < NEAR * self.safe => gentle.min(MOST_GROWTH.1),
            None => bold.min(MOST_GROWTH.1),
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
