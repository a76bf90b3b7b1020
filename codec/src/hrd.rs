//! The hypothetical reference decoder of Annex B, as a checker.
//!
//! It plays the annex inspection by inspection, in whole numbers, and shares nothing with the rate
//! control whose output it judges.

/// Inspections happen at 30000/1001 Hz, so amounts are counted in 30000ths of a bit.
const SCALE: u128 = 30_000;
/// The buffer's size beyond B.
const EXTRA_BITS: u128 = 256 * 1024;

/// How a picture broke Annex B.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HrdViolation {
    /// The pictures up to this one were too small: data arrives faster than they leave.
    #[error(
        "{bits} bits stay in the buffer after it is removed, and there must be fewer than {limit}"
    )]
    Backlog {
        /// What stayed.
        bits: u64,
        /// B, rounded up.
        limit: u64,
    },
    /// The picture was too large for the buffer.
    #[error("the buffer would hold {bits} bits before it is removed, and has room for {limit}")]
    Overflow {
        /// What had arrived.
        bits: u64,
        /// B + 256 kbit, rounded down.
        limit: u64,
    },
}

/// A decoder's buffer at the end of a line that delivers the stream at a constant rate.
///
/// The line is taken to stay busy after the last picture, so any part of a stream that passes is
/// the beginning of a longer one that passes.
#[derive(Clone, Debug)]
pub struct Hrd {
    per_inspection: u128,
    fill: u128,
}

impl Hrd {
    /// An empty buffer on a line of this many bits a second.
    pub fn new(bits_per_second: std::num::NonZeroU32) -> Self {
        Self { per_inspection: u128::from(bits_per_second.get()) * 1001, fill: 0 }
    }

    /// Waits for the next picture and removes it. After a violation the buffer starts afresh, so
    /// that later pictures are judged on their own.
    pub fn remove(&mut self, picture_bits: u32) -> Result<(), HrdViolation> {
        let (picture, b) = (u128::from(picture_bits) * SCALE, 4 * self.per_inspection);
        self.fill += self.per_inspection;
        while self.fill < picture {
            self.fill += self.per_inspection;
        }
        let before = self.fill;
        self.fill -= picture;
        let violation = if before > b + EXTRA_BITS * SCALE {
            HrdViolation::Overflow {
                bits: (before / SCALE) as u64,
                limit: (b / SCALE + EXTRA_BITS) as u64,
            }
        } else if self.fill >= b {
            HrdViolation::Backlog {
                bits: self.fill.div_ceil(SCALE) as u64,
                limit: b.div_ceil(SCALE) as u64,
            }
        } else {
            return Ok(());
        };
        self.fill = 0;
        Err(violation)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At this rate 1001 bits arrive between inspections, and B is 4004.
    fn first_violation(pictures: &[u32]) -> Option<(usize, HrdViolation)> {
        let mut hrd = Hrd::new(30_000.try_into().unwrap());
        pictures.iter().enumerate().find_map(|(n, &bits)| Some((n, hrd.remove(bits).err()?)))
    }

    #[test]
    fn exactly_b_bits_left_over_is_one_too_many() {
        assert_eq!(first_violation(&[200, 200, 200, 200, 202, 1001, 1001]), None);
        let backlog = HrdViolation::Backlog { bits: 4004, limit: 4004 };
        assert_eq!(first_violation(&[200, 200, 200, 200, 201]), Some((4, backlog)));
    }

    #[test]
    fn a_large_picture_earns_no_credit_for_small_ones() {
        assert_eq!(first_violation(&[100_100, 110, 110, 110, 110, 110]).map(|(n, _)| n), Some(5));
    }

    #[test]
    fn a_picture_beyond_the_buffer_overflows_it() {
        assert_eq!(first_violation(&[262_144]), None);
        assert!(matches!(first_violation(&[267_000]), Some((0, HrdViolation::Overflow { .. }))));
    }
}
