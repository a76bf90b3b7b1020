//! Seeded chance.

use std::time::Duration;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

/// Random numbers that depend on the ChaCha8 key stream alone.
///
/// The `rand` crate's distributions may change between its versions, and a seed's results may not.
#[derive(Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// One of the independent streams of `seed`. A channel uses streams 0 to 3.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(stream);
        Self(generator)
    }

    /// A number from 0 up to, but not including, 1.
    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// An exponentially distributed time, in whole microseconds so that the last digit of one
    /// platform's logarithm does not show.
    pub fn exponential(&mut self, mean: Duration) -> Duration {
        let micros = -(1.0 - self.uniform()).ln() * mean.as_secs_f64() * 1e6;
        Duration::from_micros(micros.round() as u64)
    }
}
