//! Packets on their way.

use std::collections::BTreeMap;
use std::time::Duration;

/// Holds packets until they arrive. Those due at the same time keep their order.
#[derive(Debug, Default)]
pub struct InFlight {
    packets: BTreeMap<(Duration, u64), Vec<u8>>,
    count: u64,
}

impl InFlight {
    /// Adds a packet that arrives at `arrival`.
    pub fn push(&mut self, arrival: Duration, packet: Vec<u8>) {
        self.packets.insert((arrival, self.count), packet);
        self.count += 1;
    }

    /// When the next packet arrives.
    pub fn next_arrival(&self) -> Option<Duration> {
        self.packets.first_key_value().map(|((time, _), _)| *time)
    }

    /// Takes out the next packet, if it has arrived by `now`.
    pub fn pop(&mut self, now: Duration) -> Option<Vec<u8>> {
        let first = self.packets.first_entry()?;
        (first.key().0 <= now).then(|| first.remove())
    }
}
