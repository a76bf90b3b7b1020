//! A path with a limit on its packet rate.

use std::time::Duration;

use super::error::{PlanError, within};
use super::loss::Loss;

/// A lossy path that carries a limited number of equal packets a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub(super) loss: Loss,
    pub(super) payload: usize,
    capacity: f64,
}

impl Link {
    /// A path for `capacity` packets a second, which may be infinite, of `payload` bytes each.
    pub fn new(loss: Loss, payload: usize, capacity: f64) -> Result<Self, PlanError> {
        within("packet size", payload as f64, 1.0, 65_535.0)?;
        Ok(Self { loss, payload, capacity: within("capacity", capacity, 0.0, f64::INFINITY)? })
    }

    /// A path limited to the rate of a TCP flow, by the equation of Padhye et al. with a timeout
    /// of four round trips. Without loss, or without delay, there is no limit.
    pub fn tcp_friendly(
        loss: Loss,
        payload: usize,
        round_trip: Duration,
    ) -> Result<Self, PlanError> {
        let (p, round_trip) = (loss.rate(), round_trip.as_secs_f64());
        let timeouts = 4.0 * 3.0 * (3.0 * p / 8.0).sqrt() * p * (1.0 + 32.0 * p * p);
        Self::new(loss, payload, (round_trip * ((2.0 * p / 3.0).sqrt() + timeouts)).abs().recip())
    }

    /// How the path loses packets.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// The bytes of video in a packet.
    pub fn payload(&self) -> usize {
        self.payload
    }

    /// Packets a second; infinite if there is no limit.
    pub fn capacity(&self) -> f64 {
        self.capacity
    }
}
