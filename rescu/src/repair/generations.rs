//! Which losses a macroblock suffers from.

use std::ops::{BitAnd, BitOr};

/// A set of generations: 0 is a loss in the macroblock's own picture, 1 in that picture's
/// reference, and so on. The last generation stands for all older ones too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Generations(u128);

impl Generations {
    pub const NONE: Self = Self(0);
    pub const OWN: Self = Self(1);
    /// Prediction from a picture that the receiver no longer has, or never had.
    pub const ANCIENT: Self = Self(1 << Self::GENERATIONS);
    /// How many generations are told apart.
    pub const GENERATIONS: usize = 127;

    /// The damage of a macroblock that predicts from one with this damage.
    pub fn inherited(self) -> Self {
        Self(self.0 << 1 | self.0 & Self::ANCIENT.0)
    }

    pub fn includes(self, generation: usize) -> bool {
        self.0 >> generation & 1 == 1
    }

    /// Whether any of it is at least as old as `generation`.
    pub fn reaches(self, generation: usize) -> bool {
        self.0 >> generation != 0
    }
}

impl BitAnd for Generations {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Generations {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
