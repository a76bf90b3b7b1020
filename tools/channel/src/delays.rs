//! The delay of each packet in turn.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::MAX_DELAY;

/// Nanoseconds up to [`MAX_DELAY`] fit in these bytes. A trace may spend as few as two on each.
const BYTES: usize = 5;

/// At least one delay, which repeat when they run out. Clones share their memory.
#[derive(Clone, Debug)]
pub struct Delays(Arc<Vec<[u8; BYTES]>>);

impl Delays {
    /// Gathers `delays`, of which there are `at_most` so many.
    pub fn collect(at_most: usize, delays: impl Iterator<Item = Result<Duration>>) -> Result<Self> {
        let mut packed = Vec::new();
        let reserved = packed.try_reserve_exact(at_most).ok();
        reserved.with_context(|| format!("no memory for {at_most} delays"))?;
        for delay in delays {
            let delay = delay?;
            ensure!(delay <= MAX_DELAY, "a delay of {delay:?} is outside 0..={MAX_DELAY:?}");
            let bytes = delay.as_nanos().to_le_bytes();
            packed.push(std::array::from_fn(|at| bytes[at]));
        }
        ensure!(!packed.is_empty(), "the delay trace is empty");
        Ok(Self(Arc::new(packed)))
    }

    /// Each of them once.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Duration> {
        self.0.iter().map(|packed| Duration::from_nanos(nanoseconds(packed)))
    }

    /// The middle one, or the longer of the middle two.
    pub fn median(&self) -> Duration {
        // Finding it bit by bit needs no sorted copy.
        let below = |limit| self.0.iter().filter(|packed| nanoseconds(packed) < limit).count();
        let raise = |found: u64, bit: usize| match found | 1 << bit {
            higher if below(higher) <= self.0.len() / 2 => higher,
            _ => found,
        };
        Duration::from_nanos((0..8 * BYTES).rev().fold(0, raise))
    }

    pub(crate) fn of_packet(&self, number: usize) -> Duration {
        Duration::from_nanos(nanoseconds(&self.0[number % self.0.len()]))
    }
}

fn nanoseconds(&[a, b, c, d, e]: &[u8; BYTES]) -> u64 {
    u64::from_le_bytes([a, b, c, d, e, 0, 0, 0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_nanosecond_is_kept_and_the_median_is_one_of_them() {
        let given = [MAX_DELAY, Duration::ZERO, Duration::new(4, 999_999_999), Duration::new(0, 7)];
        let delays = Delays::collect(4, given.into_iter().map(Ok)).unwrap();
        assert!(delays.iter().eq(given));
        assert_eq!((delays.median(), delays.of_packet(7)), (given[2], given[3]));
    }
}
