//! Tells from one-way delay when a path's bottleneck is full, and how far to back off.
//!
//! A longer delay can also be a longer route, which a lower rate would not help. To tell the two
//! apart the sender pauses briefly: a queue drains and fills again, and a route stays as it is.

use std::time::Duration;

/// A delay this many seconds above the least one, in two reports of three, is taken for a queue.
/// Each report gives its quickest packet, which leaves out jitter and pacing.
const QUEUE: f64 = 0.06;
/// Of this many delays around a pause, most lie within `SCATTER` seconds of the least on a route.
const WITNESSES: usize = 5;
const SCATTER: f64 = 0.04;
const PAUSE: Duration = Duration::from_millis(90);
/// After a cut, the encoder's buffer and the queue both need time to empty.
const HOLD: Duration = Duration::from_secs(1);
/// A cut aims this far below what got through, so that the queue empties.
const CUT: f64 = 0.8;
/// The growth each second while the queue is empty. It quickens with each `PROBATION` without a cut.
const GROWTH: f64 = 0.02;
const PROBATION: Duration = Duration::from_secs(8);
/// The least share of the full rate that cuts leave.
const LEAST_SHARE: f64 = 0.05;
/// How fast the two ends' clocks may drift apart.
const DRIFT: f64 = 3e-4;

/// The quickest packet of one report.
#[derive(Clone, Copy, Debug)]
pub(super) struct Delay {
    /// When its picture was captured.
    pub sent: Duration,
    /// Its time on the way in seconds, plus the unknown offset between the clocks.
    pub transit: f64,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Watching,
    /// There may be a queue, which lets this share of the traffic through.
    Pausing {
        delivered: f64,
        start: Option<Duration>,
    },
    /// The pause is over, and the next pictures will tell.
    Judging {
        delivered: f64,
    },
}

/// What the sender should do at one picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Restraint {
    /// Of the full rate.
    pub share: f64,
    /// Send nothing until the next picture.
    pub pause: bool,
}

impl Restraint {
    pub const NONE: Self = Self { share: 1.0, pause: false };
}

pub(super) struct Congestion {
    phase: Phase,
    /// Only pictures captured from this time on count.
    since: Duration,
    samples: Vec<Delay>,
    /// When the last one was sent, even if it did not count.
    latest: Duration,
    /// The transit with empty queues.
    floor: f64,
    /// The same, with the time that the bottleneck takes to pass one packet.
    least_since_cut: f64,
    share: f64,
    last_cut: Duration,
    /// The rate has grown since the last cut, so a queue now needs no other explanation.
    grown: bool,
}

impl Default for Congestion {
    fn default() -> Self {
        Self {
            phase: Phase::Watching,
            since: Duration::ZERO,
            samples: Vec::new(),
            latest: Duration::ZERO,
            floor: f64::INFINITY,
            least_since_cut: f64::INFINITY,
            share: 1.0,
            last_cut: Duration::ZERO,
            grown: false,
        }
    }
}

impl Congestion {
    /// Takes a report's measurement, with the share of packets that were lost lately. Returns
    /// whether the rate was cut.
    pub fn report(&mut self, now: Duration, delay: Delay, loss: f64) -> bool {
        let elapsed = delay
            .sent
            .saturating_sub(std::mem::replace(&mut self.latest, delay.sent))
            .as_secs_f64();
        self.floor = (self.floor + DRIFT * elapsed).min(delay.transit);
        if delay.sent < self.since {
            return false;
        }
        let delivered = match self.phase {
            Phase::Watching => self.watch(now, delay, loss, elapsed),
            Phase::Pausing { .. } => None,
            Phase::Judging { delivered } => {
                self.is_queue(delay).then_some(delivered.min(1.0 - loss))
            }
        };
        if let Some(delivered) = delivered {
            self.share = (self.share * CUT * delivered).max(LEAST_SHARE);
            (self.last_cut, self.grown, self.least_since_cut) = (now, false, f64::INFINITY);
            (self.since, self.phase) = (now + HOLD, Phase::Watching);
            self.samples.clear();
        }
        delivered.is_some()
    }

    /// Returns the share of the traffic that gets through, if a queue is certain.
    fn watch(&mut self, now: Duration, delay: Delay, loss: f64, elapsed: f64) -> Option<f64> {
        self.samples.truncate(2);
        self.samples.insert(0, delay);
        // Near a known bottleneck, even a short queue makes packets miss their display.
        self.least_since_cut = self.least_since_cut.min(delay.transit);
        let (base, queue) = match self.grown {
            true => (self.least_since_cut, QUEUE / 3.0),
            false => (self.floor, QUEUE),
        };
        let above = |margin: f64| {
            self.samples.iter().filter(|sample| sample.transit > base + margin).count()
        };
        if above(queue) < 2 {
            if above(queue / 2.0) < 2 && self.share < 1.0 {
                let boldness =
                    1.0 + now.saturating_sub(self.last_cut).div_duration_f64(PROBATION).powi(2);
                self.share =
                    (self.share * (1.0 + GROWTH * boldness.min(4.0) * elapsed.min(1.0))).min(1.0);
                self.grown = self.share < 1.0;
            }
            return None;
        }
        self.samples.retain(|sample| sample.transit > base + queue);
        // The excess is lost once the queue is full. Until then it shows as the queue's growth.
        let (newest, older) = (self.samples[0], self.samples[1]);
        let span = newest.sent.saturating_sub(older.sent).max(PAUSE).as_secs_f64();
        let filling = ((newest.transit - older.transit) / span).clamp(0.0, 0.5);
        let delivered = (1.0 - loss).min(1.0 / (1.0 + filling));
        if !self.grown {
            // The older one may straddle a change of route.
            self.samples.truncate(1);
            self.phase = Phase::Pausing { delivered, start: None };
        }
        self.grown.then_some(delivered)
    }

    /// Gathers the delays after a pause. Once there are enough, either they scatter, or their
    /// least is the new floor.
    fn is_queue(&mut self, delay: Delay) -> bool {
        self.samples.push(delay);
        if self.samples.len() < WITNESSES {
            return false;
        }
        self.samples.sort_by(|a, b| a.transit.total_cmp(&b.transit));
        let (least, median) = (self.samples[0].transit, self.samples[WITNESSES / 2].transit);
        let scattered = median > least + SCATTER;
        if !scattered {
            (self.floor, self.least_since_cut, self.phase) = (least, least, Phase::Watching);
        }
        scattered
    }

    /// Call it at each picture's capture.
    pub fn restraint(&mut self, now: Duration) -> Restraint {
        let mut pause = false;
        if let Phase::Pausing { delivered, ref mut start } = self.phase {
            pause = now < *start.get_or_insert(now) + PAUSE;
            if !pause {
                // Timestamps step evenly, so this picture's may be a little earlier than now.
                (self.since, self.phase) =
                    (now.saturating_sub(PAUSE / 2), Phase::Judging { delivered });
            }
        }
        Restraint { share: self.share, pause }
    }
}
