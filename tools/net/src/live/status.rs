//! The line that shows how a session is going.

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::spool::Spool;
use super::totals::ReceiveTotals;

const INTERVAL: Duration = Duration::from_secs(1);

/// It appears only if standard error is a terminal.
pub struct Status {
    lines: Spool<String>,
    /// When the line was last renewed, and the bytes on the wire by then.
    last: Option<(Duration, u64)>,
}

impl Status {
    /// Starts with no line.
    pub fn start() -> Self {
        // A terminal can block too: Ctrl-S stops it.
        let lines = Spool::start(1, |lines| {
            let style = ProgressStyle::with_template("{elapsed_precise}  {wide_msg}")?;
            let bar = ProgressBar::no_length().with_style(style);
            lines.for_each(|line| bar.set_message(line));
            bar.finish_and_clear();
            Ok(())
        });
        Self { lines, last: None }
    }

    /// Keeps the line of a receiver up to date.
    pub fn receiving(&mut self, now: Duration, totals: &ReceiveTotals, silence: Duration) {
        self.update(now, totals.wire_bytes(), || totals.status(silence));
    }

    /// When it is time, shows the rate at which `wire_bytes` grows, and the `details`.
    pub(super) fn update(
        &mut self,
        now: Duration,
        wire_bytes: u64,
        details: impl FnOnce() -> String,
    ) {
        let (then, bytes_then) = *self.last.get_or_insert((now, 0));
        if now >= then + INTERVAL {
            let rate = kbps(wire_bytes - bytes_then, now - then);
            self.lines.offer(format!("{rate:.0} kb/s, {}", details()));
            self.last = Some((now, wire_bytes));
        }
    }

    /// Takes the line away.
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
