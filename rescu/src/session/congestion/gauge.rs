//! Turns a receiver's reports into samples of the path.

use std::time::Duration;

use super::trains::TrainSums;
use crate::rtp::Ticks;
use crate::rtp::rtcp::{Echo, ShortTime, Survey, Trains};
use crate::session::path::Counts;

/// Reports that come closer together than this make one sample.
const GRAIN: Duration = Duration::from_millis(150);
/// The sending rate is a mean over about this many seconds, or over a longer sample.
const RATE_MEMORY: f64 = 0.6;

/// What the sender has sent, and what it would like to send.
#[derive(Clone, Copy)]
pub(in crate::session) struct Sending {
    /// The bytes sent so far, with their headers.
    pub wire_bytes: u64,
    /// The full rate: what it would send with no bottleneck, in bit/s.
    pub full: f64,
}

/// The time that one packet took.
#[derive(Clone, Copy, Debug)]
pub(super) struct Delay {
    pub sent: Duration,
    /// The delay, plus a constant that is unknown because the two clocks differ.
    pub seconds: f64,
    /// The packet's size. A bottleneck delays a larger packet more, even with no queue.
    pub bits: f64,
}

/// The path over the time between two reports.
#[derive(Clone, Copy, Debug)]
pub(in crate::session) struct Sample {
    pub(super) end: Duration,
    pub(super) span: Duration,
    pub(super) counts: Counts,
    /// The delay of the quickest packet, which jitter and pacing affect least. A stock receiver does
    /// not report that, so the round trip of a sender report stands in for it.
    pub(super) delay: Option<Delay>,
    pub(super) trains: Option<TrainSums>,
    /// The sending rate in bit/s, once it is known.
    pub(super) sent: Option<f64>,
    /// The [full rate](Sending::full).
    pub(super) full: f64,
}

#[derive(Default)]
pub(in crate::session) struct Gauge {
    /// When the last sample ended, and the bytes sent by then.
    last: Option<(Duration, u64)>,
    sent: Option<f64>,
    counts: Counts,
    delay: Option<Delay>,
    trains: Option<TrainSums>,
    /// The latest arrival time minus its sending time. The next one wraps, and is taken as near this.
    transit: Ticks,
    train_totals: Option<Trains>,
    echoed: Option<ShortTime>,
}

impl Gauge {
    /// Takes a survey. `departure` tells when the first packet with a timestamp left, and its bytes.
    pub fn survey(&mut self, survey: Survey, departure: impl Fn(u32) -> Option<(Duration, usize)>) {
        let seconds = |ticks: i64| ticks as f64 / Ticks::PER_SECOND as f64;
        if let Some((timestamp, arrival)) = survey.quickest
            && let Some((sent, bytes)) = departure(timestamp)
        {
            self.transit = self.transit.nearest(arrival.wrapping_sub(Ticks::from(sent).wrapped()));
            self.delay =
                Some(Delay { sent, seconds: seconds(self.transit.0), bits: 8.0 * bytes as f64 });
        }
        if let Some(new) = survey.trains {
            let old = self.train_totals.replace(new).unwrap_or_default();
            let growth = |new: u32, old: u32| i64::from(new.wrapping_sub(old) as i32);
            let bits = 8.0 * growth(new.bytes, old.bytes) as f64;
            let seconds = seconds(growth(new.ticks, old.ticks));
            self.trains = (bits > 0.0).then_some(TrainSums { bits, seconds });
        }
    }

    /// Takes a stock receiver's echo of a sender report. Each report counts once.
    pub fn echo(&mut self, now: Duration, echo: Echo) {
        if let Some(round_trip) = echo.round_trip(now)
            && self.echoed.replace(echo.sent) != Some(echo.sent)
        {
            let sent = now.saturating_sub(round_trip + echo.held.duration());
            self.delay = Some(Delay { sent, seconds: round_trip.as_secs_f64(), bits: 0.0 });
        }
    }

    /// Takes what a report adds to the counts, and gives a sample if one is complete.
    pub fn sample(&mut self, now: Duration, counts: Counts, sending: Sending) -> Option<Sample> {
        self.counts = self.counts + counts;
        let span = match self.last {
            Some((then, _)) if now < then + GRAIN => return None,
            Some((then, bytes)) => {
                let seconds = (now - then).as_secs_f64();
                let rate = 8.0 * (sending.wire_bytes - bytes) as f64 / seconds;
                let mean = self.sent.get_or_insert(rate.min(sending.full));
                *mean += (rate - *mean) * (seconds / RATE_MEMORY).min(1.0);
                now - then
            }
            // Only a receiver that reports seldom has counts in its first report.
            None if counts.packets > 0.0 => super::SELDOM,
            None => Duration::ZERO,
        };
        self.last = Some((now, sending.wire_bytes));
        Some(Sample {
            end: now,
            span,
            counts: std::mem::take(&mut self.counts),
            delay: self.delay.take(),
            trains: self.trains.take(),
            sent: self.sent,
            full: sending.full,
        })
    }
}
