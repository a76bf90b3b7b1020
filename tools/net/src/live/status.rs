//! The line that shows how a session is going.

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::spool::Spool;

const INTERVAL: Duration = Duration::from_secs(1);

/// It appears only if standard error is a terminal.
pub(super) struct Status {
    lines: Spool<String>,
    /// When the line was last renewed, and the bytes on the wire by then.
    last: (Duration, u64),
}

impl Status {
    pub fn start(now: Duration) -> Self {
        // A terminal can block too: Ctrl-S stops it.
        let lines = Spool::start(1, |lines| {
            let style = ProgressStyle::with_template("{elapsed_precise}  {wide_msg}")?;
            let bar = ProgressBar::no_length().with_style(style);
            lines.for_each(|line| bar.set_message(line));
            bar.finish_and_clear();
            Ok(())
        });
        Self { lines, last: (now, 0) }
    }

    /// When it is time, shows the rate at which `wire_bytes` grows, and the `details`.
    pub fn update(&mut self, now: Duration, wire_bytes: u64, details: impl FnOnce() -> String) {
        let (then, bytes_then) = self.last;
        if now >= then + INTERVAL {
            let rate = kbps(wire_bytes - bytes_then, now - then);
            self.lines.offer(format!("{rate:.0} kb/s, {}", details()));
            self.last = (now, wire_bytes);
        }
    }

    pub fn finish(self) -> Result<()> {
        self.lines.finish()
    }
}

/// The rate of `bytes` in `time`; 0 in no time.
pub(super) fn kbps(bytes: u64, time: Duration) -> f64 {
    if time.is_zero() {
        return 0.0;
    }
    bytes as f64 / 125.0 / time.as_secs_f64()
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    1000.0 * time.as_secs_f64()
}
