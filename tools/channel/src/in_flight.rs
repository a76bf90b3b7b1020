//! Packets on their way.

use std::collections::BTreeMap;
use std::time::Duration;

/// Holds packets until they arrive. Those due at the same time keep their order.
#[derive(Debug)]
pub struct InFlight<Packet = Vec<u8>> {
    packets: BTreeMap<(Duration, u64), Packet>,
    count: u64,
}

impl<Packet> Default for InFlight<Packet> {
    fn default() -> Self {
        Self { packets: BTreeMap::new(), count: 0 }
    }
}

impl<Packet> InFlight<Packet> {
    /// Adds a packet that arrives at `arrival`.
    pub fn push(&mut self, arrival: Duration, packet: Packet) {
        self.packets.insert((arrival, self.count), packet);
        self.count += 1;
    }

    /// When the next packet arrives.
    pub fn next_arrival(&self) -> Option<Duration> {
        self.packets.first_key_value().map(|((time, _), _)| *time)
    }

    /// Takes out the next packet, if it has arrived by `now`.
    pub fn pop(&mut self, now: Duration) -> Option<Packet> {
        let first = self.packets.first_entry()?;
        (first.key().0 <= now).then(|| first.remove())
    }
}
