//! Models of a network path.
//!
//! A [`Channel`] decides each packet's fate: when it arrives, if at all. It holds no packets and
//! reads no clock, so the simulator and the live commands share it. A seed fixes every decision.
//!
//! It serves the `rescu` command and the bindings. It is not a stable interface: applications link
//! the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

mod delays;
mod in_flight;
mod loss;
mod path;
mod random;
mod script;

use std::time::Duration;

use rescu::UDP_IP_BYTES;

pub use delays::Delays;
pub use in_flight::InFlight;
pub use loss::{LossModel, LossProcess};
pub use path::{Bottleneck, ChannelConfig, Path};
pub use random::Random;
pub use script::{Mishap, PacketName};

/// The longest delay that a setting or a trace may name.
pub const MAX_DELAY: Duration = Duration::from_secs(60);

/// Both directions of a path between a sender and a receiver.
///
/// Each direction must be given times that never go back.
#[derive(Debug)]
pub struct Channel {
    config: ChannelConfig,
    loss: LossProcess,
    feedback_loss: Random,
    forward: Lane,
    back: Lane,
    /// When the bottleneck will have sent all that waits in its queue.
    busy_until: Duration,
    packets: usize,
    /// For each of the configuration's mishaps, whether it has met its packet.
    happened: Vec<bool>,
}

impl Channel {
    /// A channel that has carried nothing yet.
    pub fn new(config: ChannelConfig) -> Self {
        // Each kind of decision has its own stream, so that adding jitter moves no loss.
        let lane = |stream| Lane {
            jitter: Random::new(config.seed, stream),
            last_arrival: Duration::ZERO,
        };
        Self {
            loss: LossProcess::new(config.path.loss.clone(), config.seed),
            feedback_loss: Random::new(config.seed, 1),
            forward: lane(2),
            back: lane(3),
            busy_until: Duration::ZERO,
            packets: 0,
            happened: vec![false; config.mishaps.len()],
            config,
        }
    }

    /// When a UDP payload of `bytes` that the sender sends `now` arrives; `None` if it is lost.
    ///
    /// `origin` is the picture, and the place in it, of a media packet's first sending.
    pub fn forward(
        &mut self,
        now: Duration,
        bytes: usize,
        origin: Option<(u64, usize)>,
    ) -> Option<Duration> {
        let extra_delay = origin.map_or(Some(Duration::ZERO), |origin| self.mishap(origin));
        let path = self.config.path_at(now);
        self.loss.set_model(&path.loss);
        let lost = self.loss.is_lost(now);
        let traced = path.delays.as_ref().map(|delays| delays.of_packet(self.packets));
        self.packets += 1;

        let mut leaves = now;
        if let Some(bottleneck) = path.bottleneck {
            if self.busy_until.saturating_sub(now) > bottleneck.queue {
                return None;
            }
            leaves = self.busy_until.max(now) + bottleneck.time_to_send(bytes + UDP_IP_BYTES);
            self.busy_until = leaves;
        }
        let arrives = match traced {
            Some(delay) => leaves + delay,
            None => self.forward.cross(leaves, path),
        } + self.forward.jitter.exponential(path.jitter);
        extra_delay.filter(|_| !lost).map(|extra| arrives + extra)
    }

    /// When feedback that the receiver sends `now` arrives; `None` if it is lost.
    pub fn back(&mut self, now: Duration) -> Option<Duration> {
        let path = self.config.path_at(now);
        let arrives = self.back.cross(now, path) + self.back.jitter.exponential(path.jitter);
        (!self.feedback_loss.chance(path.feedback_loss)).then_some(arrives)
    }

    /// The mishaps whose packets have not been sent.
    pub fn unmet_mishaps(&self) -> impl Iterator<Item = &Mishap> {
        let mishaps = self.config.mishaps.iter().zip(&self.happened);
        mishaps.filter_map(|(mishap, happened)| (!happened).then_some(mishap))
    }

    /// The delay that the script adds to a packet; `None` if it drops it.
    fn mishap(&mut self, origin: (u64, usize)) -> Option<Duration> {
        let mut total = Some(Duration::ZERO);
        for (mishap, happened) in self.config.mishaps.iter().zip(&mut self.happened) {
            if mishap.packet.names(origin) {
                *happened = true;
                total = total.zip(mishap.delay).map(|(total, delay)| total + delay);
            }
        }
        total
    }
}

/// The delay of one direction.
#[derive(Debug)]
struct Lane {
    jitter: Random,
    last_arrival: Duration,
}

impl Lane {
    /// Adds half a round trip. When the path gets shorter, packets still keep their order.
    fn cross(&mut self, now: Duration, path: &Path) -> Duration {
        self.last_arrival = self.last_arrival.max(now + path.round_trip / 2);
        self.last_arrival
    }
}

#[cfg(test)]
mod tests;
