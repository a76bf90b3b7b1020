//! The quantiser (H.261, 4.2.4; H.263, 6.2).

use std::fmt;

/// QUANT, from 1 to 31: half the step between reconstruction levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Quant(u8);

/// A value that is not a [`Quant`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("quantiser {0} is outside 1..=31")]
pub struct QuantError(u8);

impl Quant {
    /// The finest quantiser.
    pub const MIN: Self = Self(1);
    /// The coarsest quantiser.
    pub const MAX: Self = Self(31);

    /// Checks that `value` is in 1..=31.
    #[inline]
    pub const fn new(value: u8) -> Result<Self, QuantError> {
        match value {
            1..=31 => Ok(Self(value)),
            _ => Err(QuantError(value)),
        }
    }

    pub(crate) const fn table<const N: usize>(values: [u8; N]) -> [Self; N] {
        let (mut table, mut i) = ([Self::MIN; N], 0);
        while i < N {
            assert!(Self::new(values[i]).is_ok());
            table[i] = Self(values[i]);
            i += 1;
        }
        table
    }

    /// The quantiser nearest to `value`.
    pub fn nearest(value: f32) -> Self {
        Self(((value + 0.5) as u8).clamp(Self::MIN.0, Self::MAX.0))
    }

    /// The value, in 1..=31.
    #[inline]
    pub const fn get(self) -> u8 {
        self.0
    }

    /// The coefficient that a non-zero level stands for, unless it is an intra block's DC.
    #[inline(always)]
    pub(crate) fn reconstruct(self, level: i8) -> i16 {
        static VALUES: [[i16; 256]; 32] = {
            let (mut values, mut i) = ([[0; 256]; 32], 0);
            while i < 32 * 256 {
                let (quant, level) = (i as i16 / 256, i as i8 as i16);
                let value = 2 * quant * level + level.signum() * ((quant - 1) | 1);
                values[i / 256][i % 256] = match value {
                    ..-2048 => -2048,
                    2048.. => 2047,
                    value => value,
                };
                i += 1;
            }
            values
        };
        VALUES[usize::from(self.0 % 32)][usize::from(level as u8)]
    }
}

impl Default for Quant {
    fn default() -> Self {
        Self(8)
    }
}

impl fmt::Display for Quant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The quantisers of a picture's macroblocks, as they are counted.
#[derive(Debug, Default)]
pub(crate) struct Quants {
    // A damaged picture can repeat its macroblocks for as long as it goes on.
    sum: u64,
    count: u64,
}

impl Quants {
    #[inline(always)]
    pub fn add(&mut self, quant: Quant) {
        self.sum += u64::from(quant.get());
        self.count += 1;
    }

    pub fn mean(&self) -> Option<f32> {
        (self.count > 0).then(|| self.sum as f32 / self.count as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_reconstruct_to_odd_values_and_clip() {
        let cases = [(1, 1, 3), (2, -1, -5), (8, 2, 39), (31, 32, 2015)];
        let clipped = [(31, 33, 2047), (31, -33, -2048)];
        for (quant, level, value) in cases.into_iter().chain(clipped) {
            assert_eq!(Quant(quant).reconstruct(level), value);
        }
    }

    #[test]
    fn a_bad_quantiser_is_named_with_the_range() {
        let error = Quant::new(40).unwrap_err();
        assert_eq!(error.to_string(), "quantiser 40 is outside 1..=31");
    }
}
