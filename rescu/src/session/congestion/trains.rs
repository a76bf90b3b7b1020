//! The rate of packet trains.
//!
//! A train is the packets of one picture, which leave close together. A link that is slower than
//! their pace spreads them out, so the rate at which they arrive shows its capacity.

/// The bits of the packets that followed another in a train, and the time that they took to arrive.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TrainSums {
    pub bits: f64,
    pub seconds: f64,
}

impl TrainSums {
    /// Adds `newer` sums. The old ones keep the share `memory` of their weight.
    pub fn add(&mut self, newer: Self, memory: f64) {
        self.bits = memory * self.bits + newer.bits;
        self.seconds = memory * self.seconds + newer.seconds;
    }

    /// In bit/s.
    pub fn rate(self) -> f64 {
        self.bits / self.seconds.max(1e-6)
    }
}
