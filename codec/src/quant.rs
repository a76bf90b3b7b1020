//! The quantiser (clause 4.2.4).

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

    /// The quantiser nearest to `value`.
    pub fn nearest(value: f32) -> Self {
        Self((value.round() as u8).clamp(Self::MIN.0, Self::MAX.0))
    }

    /// The value, in 1..=31.
    #[inline]
    pub const fn get(self) -> u8 {
        self.0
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
