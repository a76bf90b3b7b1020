//! The caller's times, in seconds.

use std::time::Duration;

use pyo3::PyResult;

use crate::call::refusal;

/// Beyond any Unix or NTP time of this century.
const LATEST: f64 = 1e10;

/// The last time that one end of a session was given.
#[derive(Default)]
pub struct Clock(Duration);

impl Clock {
    /// Moves on to `seconds`.
    pub fn advance(&mut self, seconds: f64) -> PyResult<Duration> {
        if !(0.0..=LATEST).contains(&seconds) {
            return Err(refusal(format_args!("time {seconds} is outside 0..={LATEST} seconds")));
        }
        let now = Duration::from_secs_f64(seconds);
        // Sums of floats that mean the same time may differ in their last digits.
        if now + Duration::from_micros(1) < self.0 {
            let last = self.0.as_secs_f64();
            return Err(refusal(format_args!("time {seconds} is before the last, {last}")));
        }
        self.0 = self.0.max(now);
        Ok(self.0)
    }

    /// A time to [`advance`](Self::advance) to, at which `timer` has surely run out.
    pub fn deadline(&self, timer: Duration) -> f64 {
        let timer = timer.max(self.0);
        let mut seconds = timer.as_secs_f64();
        while Duration::from_secs_f64(seconds) < timer {
            seconds = seconds.next_up();
        }
        seconds
    }
}
