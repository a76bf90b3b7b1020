//! Tells from delay and loss when a bottleneck may be overused.

use std::collections::VecDeque;
use std::time::Duration;

use super::SELDOM;
use super::gauge::{Delay, Sample};
use crate::session::path::Counts;

/// A delay this many seconds above the least one is a queue, on a path with no known bottleneck.
pub(super) const DEEP_QUEUE: f64 = 0.06;
/// At a known bottleneck this much is a queue, because even a short one makes packets miss their
/// display.
pub(super) const SHALLOW_QUEUE: f64 = 0.012;
/// Both thresholds are raised by this many times the [jitter](Detector::jitter).
const JITTERS: f64 = 2.5;
/// Where packets are being lost, a delay this many seconds above the least is a full queue.
const FULL_QUEUE: f64 = 0.008;
/// This many times the jitter is added to that.
const FULL_JITTERS: f64 = 1.5;
/// The jitter is measured over this many delays.
const DELAYS: usize = 17;
/// The two ends' clocks may drift apart by this many seconds a second.
const DRIFT: f64 = 3e-4;
/// Loss up to this is taken for random, until packets sent below a bottleneck's rate show less.
const RANDOM_LOSS: f64 = 0.2;
/// The random loss is a mean over about this many packets.
const BACKGROUND_PACKETS: f64 = 1000.0;
/// Where a queue is suspected, loss is overuse once this many bursts are lost beyond the tolerated
/// share.
const SUSPECT_EXCESS: f64 = 8.0;
/// Where none is suspected, it takes this many.
const EXCESS: f64 = 24.0;

/// The signs of overuse.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overuse {
    /// The share of the traffic that gets through the bottleneck.
    pub delivered: f64,
    /// The packets of the samples that showed the overuse. There are none if delay alone showed it.
    pub counts: Counts,
}

#[derive(Default)]
pub(super) struct Detector {
    /// Newest first.
    delays: VecDeque<Delay>,
    /// How many of the delays can show a queue. The others are from before the last cut or change
    /// of route.
    fresh: usize,
    /// The delay with empty queues.
    floor: Option<f64>,
    /// The least delay since the last cut. It includes the time that the bottleneck takes to send
    /// one packet.
    least: Option<Delay>,
    /// The packets whose loss did not depend on the rate. They give the path's random loss.
    background: Counts,
    /// The packets lost beyond the tolerated share, summed since that was last 0.
    excess: f64,
    /// The last two samples, newest first.
    recent: [Counts; 2],
    span: Duration,
}

fn with_margin(loss: f64) -> f64 {
    1.5 * loss + 0.02
}

impl Detector {
    pub fn observe(&mut self, sample: &Sample, limit: Option<f64>) {
        if let Some(delay) = sample.delay {
            let elapsed = self.delays.front().map(|last| delay.sent.saturating_sub(last.sent));
            let drift = DRIFT * elapsed.unwrap_or_default().as_secs_f64();
            // The route has got shorter, and the delays so far are not those of a queue.
            if self.floor.is_some_and(|floor| delay.seconds < floor - DEEP_QUEUE) {
                self.fresh = 0;
            }
            self.floor =
                Some(self.floor.map_or(delay.seconds, |old| delay.seconds.min(old + drift)));
            let older = self.least.map(|old| Delay { seconds: old.seconds + drift, ..old });
            self.least = older.filter(|old| old.seconds < delay.seconds).or(Some(delay));
            self.delays.truncate(DELAYS - 1);
            self.delays.push_front(delay);
            self.fresh = (self.fresh + 1).min(DELAYS);
        }
        let Counts { packets, lost, .. } = sample.counts;
        self.excess = (self.excess + lost - self.tolerance(limit) * packets).max(0.0);
        (self.recent, self.span) = ([sample.counts, self.recent[0]], sample.span);
    }

    /// The loss that is no sign of overuse by itself.
    fn tolerance(&self, limit: Option<f64>) -> f64 {
        let (usual, random) = (self.usual_loss(), with_margin(RANDOM_LOSS));
        let tolerance = if limit.is_some() { usual } else { usual.max(random) };
        // Where there is a queue, heavy loss that a cut did not end is another flow's doing.
        if self.is_full(7) { tolerance.min(random) } else { tolerance }
    }

    /// A loss rate that the path's random loss is unlikely to exceed.
    fn usual_loss(&self) -> f64 {
        let Counts { packets, lost, .. } = self.background;
        let plausible = (lost + 1.5 * (lost.max(0.0) + 1.0).sqrt()) / packets.max(1.0);
        with_margin(plausible.clamp(0.0, RANDOM_LOSS.max(self.background.loss())))
    }

    /// The median step between two delays. The largest is left out, as it may be a queue's start.
    pub fn jitter(&self) -> f64 {
        let pairs = self.delays.iter().zip(self.delays.iter().skip(1));
        let mut steps: Vec<_> = pairs.map(|(a, b)| (a.seconds - b.seconds).abs()).collect();
        steps.sort_by(f64::total_cmp);
        steps.pop();
        // While a queue fills, every step is large, and none is jitter.
        let is_rising =
            self.delays.iter().is_sorted_by(|new, old| new.seconds > old.seconds + SHALLOW_QUEUE);
        steps.get(steps.len() / 2).filter(|_| !is_rising).copied().unwrap_or(0.0)
    }

    /// The latest delay above the floor, in seconds.
    pub fn queue(&self) -> f64 {
        self.delays.front().zip(self.floor).map_or(0.0, |(delay, floor)| delay.seconds - floor)
    }

    /// Whether the last `count` delays all show a queue. The time that a bottleneck of `limit`
    /// bit/s takes to send the packet itself does not count.
    fn stands(&self, count: usize, limit: Option<f64>) -> bool {
        let (floor, jitter) = (self.floor.unwrap_or(0.0), JITTERS * self.jitter());
        let usual = |delay: &Delay| match limit.zip(self.least) {
            Some((limit, least)) => {
                let since_cut = least.seconds + (delay.bits - least.bits).max(0.0) / limit;
                SHALLOW_QUEUE + since_cut.min(floor + delay.bits / limit)
            }
            None => DEEP_QUEUE + floor,
        };
        let mut latest = self.delays.iter().take(count);
        self.fresh >= count && latest.all(|delay| delay.seconds > usual(delay) + jitter)
    }

    /// Whether most of the last `count` delays are those of a short queue that is full.
    fn is_full(&self, count: usize) -> bool {
        let least = self.floor.unwrap_or(0.0) + FULL_QUEUE + FULL_JITTERS * self.jitter();
        let above = self.delays.iter().take(count).filter(|delay| delay.seconds > least);
        self.fresh >= count && 10 * above.count() >= 7 * count
    }

    pub fn is_calm(&self, limit: Option<f64>) -> bool {
        !self.stands(1, limit)
    }

    /// Whether the delay has jumped and then stood still. A queue would fill that fast only under
    /// an overload of more than a third.
    pub fn has_stepped(&self) -> bool {
        let [Some(new), Some(first), Some(old)] = [0, 1, 2].map(|age| self.delays.get(age)) else {
            return false;
        };
        let span = first.sent.saturating_sub(old.sent).as_secs_f64();
        (new.seconds - first.seconds).abs() < SHALLOW_QUEUE + JITTERS * self.jitter()
            && first.seconds - old.seconds > (span / 3.0).max(DEEP_QUEUE)
    }

    /// How fast the delay grows, in seconds a second.
    fn slope(&self) -> f64 {
        let (Some(new), Some(old)) = (self.delays.front(), self.delays.get(1)) else {
            return 0.0;
        };
        (new.seconds - old.seconds) / new.sent.saturating_sub(old.sent).as_secs_f64().max(0.1)
    }

    /// The signs of overuse, if there are any. `burst` is the mean length of a run of losses.
    pub fn overuse(&self, limit: Option<f64>, burst: f64) -> Option<Overuse> {
        let is_seldom = self.span >= SELDOM;
        let recent = &self.recent[..if is_seldom { 1 } else { 2 }];
        let counts: Counts = recent.iter().copied().sum();
        // A brief outage shows in only one report, and an overflow in each.
        let persists = recent.iter().all(|counts| counts.loss() > self.tolerance(limit));
        let is_full = self.is_full(if is_seldom { 3 } else { 7 });
        let is_suspect = is_seldom || limit.is_some() || self.is_full(3);
        let overflows =
            persists && self.excess > burst * if is_suspect { SUSPECT_EXCESS } else { EXCESS };

        let is_deep = self.stands(2, limit);
        let usual = if self.background.packets > 0.0 { self.usual_loss() } else { 0.02 };
        let is_shallow = limit.is_none() && counts.loss() > usual && is_full;
        let is_draining = self.slope() < -0.05 && self.queue() > DEEP_QUEUE / 2.0;

        // Traffic above the capacity is lost once the queue is full. Until then it shows as the
        // growth of the queue.
        let filling = if is_deep { self.slope().clamp(0.0, 2.0) } else { 0.0 };
        let blames_loss = counts.loss() > self.tolerance(limit) || is_shallow && !is_deep;
        let counts = if blames_loss { counts } else { Counts::default() };
        (overflows || is_shallow || is_deep && !is_draining)
            .then_some(Overuse { delivered: self.passed(counts) / (1.0 + filling), counts })
    }

    /// The share of these packets that was not lost for want of room.
    pub fn passed(&self, counts: Counts) -> f64 {
        ((1.0 - counts.loss()) / (1.0 - self.background.loss()).max(0.1)).min(1.0)
    }

    /// Starts afresh after a cut.
    pub fn reset(&mut self) {
        (self.fresh, self.excess, self.recent) = (0, 0.0, Default::default());
        self.least = None;
    }

    /// Takes the present delay for that of the route.
    pub fn accept_delay(&mut self) {
        self.floor = self.delays.iter().take(2).map(|delay| delay.seconds).reduce(f64::min);
    }

    /// Takes the loss of these packets for random.
    pub fn add_background(&mut self, counts: Counts) {
        let kept = (-counts.packets.max(0.0) / BACKGROUND_PACKETS).exp();
        self.background.packets = kept * self.background.packets + counts.packets;
        self.background.lost = kept * self.background.lost + counts.lost;
    }

    pub fn forget_background(&mut self) {
        self.background = Counts::default();
    }

    pub fn forget_delays(&mut self) {
        *self = Self { background: self.background, ..Self::default() };
    }
}
