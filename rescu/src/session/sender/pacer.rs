//! When each packet of a picture leaves.

use std::time::Duration;

use crate::rtp::Packet;

/// Spreads packets at a bit rate, but never slower than gets them all out in their time.
pub(super) struct Pacer {
    start: Duration,
    last: Option<Duration>,
    longest_gap: Duration,
    /// In bit/s.
    rate: Option<f64>,
}

impl Pacer {
    /// For `count` packets that have the `span` from `start`.
    pub fn new(start: Duration, span: Duration, count: usize, rate: Option<f64>) -> Self {
        Self { start, last: None, longest_gap: span / count.max(1) as u32, rate }
    }

    /// The time of the latest packet.
    pub fn latest(&self) -> Duration {
        self.last.unwrap_or(self.start)
    }

    /// The time of the next packet. Its own size sets the gap before it, as at a bottleneck, so
    /// that a receiver measures the one rate or the other.
    pub fn take(&mut self, packet: &Packet) -> Duration {
        let gap = self.rate.map_or(Duration::MAX, |rate| time_to_send(packet, rate));
        *self.last.insert(self.last.map_or(self.start, |last| last + gap.min(self.longest_gap)))
    }
}

pub(super) fn time_to_send(packet: &Packet, bits_per_second: f64) -> Duration {
    Duration::from_secs_f64(8.0 * packet.wire_bytes() as f64 / bits_per_second)
}
