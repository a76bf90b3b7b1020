//! The settings of a channel.

use std::time::Duration;

use crate::{Delays, LossModel, Mishap};

/// Everything that fixes a [`Channel`](super::Channel). The default is a perfect, instant path.
#[derive(Clone, Debug, Default)]
pub struct ChannelConfig {
    /// The path at the start.
    pub path: Path,
    /// The paths that take over later, in the order of their times.
    pub changes: Vec<(Duration, Path)>,
    /// Packets to drop or delay by name.
    pub mishaps: Vec<Mishap>,
    /// Fixes every random decision.
    pub seed: u64,
}

impl ChannelConfig {
    /// The path that a packet sent at `time` takes.
    pub fn path_at(&self, time: Duration) -> &Path {
        let begun = self.changes.partition_point(|(from, _)| *from <= time);
        self.changes[..begun].last().map_or(&self.path, |(_, path)| path)
    }
}

/// The state of the network for a while.
#[derive(Clone, Debug, Default)]
pub struct Path {
    /// Loss from sender to receiver.
    pub loss: LossModel,
    /// The probability of losing a feedback packet.
    pub feedback_loss: f64,
    /// Each direction takes half of this.
    pub round_trip: Duration,
    /// The mean of an exponential extra delay in each direction, which may reorder packets.
    pub jitter: Duration,
    /// The delay from sender to receiver of each packet in turn, in place of half the round trip.
    pub delays: Option<Delays>,
    /// The narrowest link from sender to receiver.
    pub bottleneck: Option<Bottleneck>,
}

/// A link of fixed rate behind a drop-tail queue.
#[derive(Clone, Copy, Debug)]
pub struct Bottleneck {
    /// The link's rate, which must be above zero.
    pub kbps: f64,
    /// A packet that would wait longer than this is dropped.
    pub queue: Duration,
}

impl Bottleneck {
    pub(crate) fn time_to_send(self, bytes: usize) -> Duration {
        Duration::from_secs_f64(8.0 * bytes as f64 / (1000.0 * self.kbps))
    }
}
