//! Timestamps, and the sender reports that tie them to the sender's clock.

use std::time::Duration;

use crate::rtp::Ticks;
use crate::units::FrameRate;

const REPORT_INTERVAL: Duration = Duration::from_secs(1);
/// The least time between reports, however many receivers join.
const LEAST_REPORT_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Clock {
    pub frame_rate: FrameRate,
    pub first_timestamp: Ticks,
    /// When the first picture was captured.
    start: Option<Duration>,
    next_picture_time: u64,
    /// The capture time and the timestamp of the latest picture.
    latest: (Duration, Ticks),
    last_report: Option<Duration>,
    report_wanted: bool,
}

impl Clock {
    pub fn new(frame_rate: FrameRate, first_timestamp: Ticks) -> Self {
        Self {
            frame_rate,
            first_timestamp,
            start: None,
            next_picture_time: 0,
            latest: (Duration::ZERO, first_timestamp),
            last_report: None,
            report_wanted: false,
        }
    }

    /// The timestamp of a picture captured at `now`. Timestamps step evenly, so the application's
    /// jitter does not reach the playout, but they jump over a pause in the source.
    pub fn capture(&mut self, now: Duration) -> u32 {
        let elapsed = now.saturating_sub(*self.start.get_or_insert(now));
        if elapsed >= self.frame_rate.time_of(self.next_picture_time + 3) {
            self.next_picture_time =
                (elapsed.as_secs_f64() * self.frame_rate.as_f64()).round() as u64;
        }
        let timestamp =
            self.first_timestamp + self.frame_rate.time_of(self.next_picture_time).into();
        self.next_picture_time += 1;
        self.latest = (now, timestamp);
        timestamp.wrapped()
    }

    /// Brings the next report forward.
    pub fn want_report(&mut self) {
        self.report_wanted = true;
    }

    pub fn next_report(&self) -> Option<Duration> {
        let interval = if self.report_wanted { LEAST_REPORT_INTERVAL } else { REPORT_INTERVAL };
        self.last_report.map(|last| last + interval).or(self.start)
    }

    /// Notes a report, and returns the timestamp that goes in it.
    pub fn report(&mut self, now: Duration) -> u32 {
        (self.last_report, self.report_wanted) = (Some(now), false);
        let (captured, timestamp) = self.latest;
        (timestamp + now.saturating_sub(captured).into()).wrapped()
    }

    /// When the picture with a recent timestamp was captured.
    pub fn capture_time(&self, timestamp: u32) -> Duration {
        let (captured, latest) = self.latest;
        let age = latest - latest.nearest(timestamp);
        captured.saturating_sub(age.duration())
    }
}
