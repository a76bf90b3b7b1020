//! The counters that wrap on the wire, widened once so that nothing else has to care.

use std::ops::{Add, Sub};
use std::time::Duration;

/// The number nearest to `near` whose low `bits` bits are `wrapped`.
pub(crate) fn widen(wrapped: u32, bits: u32, near: i64) -> i64 {
    let unused = 64 - bits;
    near + (i64::from(wrapped).wrapping_sub(near) << unused >> unused)
}

/// Bits that look random, for the first values that RFC 3550 wants so. This is SplitMix64's step.
pub(crate) fn scramble(seed: u64) -> u64 {
    let mut bits = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// An RTP sequence number that does not wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Sequence(pub i64);

impl Sequence {
    /// The reading of `wrapped` that is nearest to `self`.
    pub fn nearest(self, wrapped: u16) -> Self {
        Self(widen(wrapped.into(), 16, self.0))
    }

    pub fn wrapped(self) -> u16 {
        self.0 as u16
    }
}

impl From<u16> for Sequence {
    fn from(wrapped: u16) -> Self {
        Self(wrapped.into())
    }
}

impl Add<i64> for Sequence {
    type Output = Self;

    fn add(self, packets: i64) -> Self {
        Self(self.0 + packets)
    }
}

impl Sub<i64> for Sequence {
    type Output = Self;

    fn sub(self, packets: i64) -> Self {
        Self(self.0 - packets)
    }
}

/// A time or a span on RTP's 90 kHz video clock. It does not wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticks(pub i64);

impl Ticks {
    pub const PER_SECOND: i64 = 90_000;

    /// The reading of `wrapped` that is nearest to `self`.
    pub fn nearest(self, wrapped: u32) -> Self {
        Self(widen(wrapped, 32, self.0))
    }

    pub fn wrapped(self) -> u32 {
        self.0 as u32
    }

    /// The span as a duration, or zero if it is negative.
    pub fn duration(self) -> Duration {
        let ticks = self.0.max(0);
        let nanoseconds = (ticks % Self::PER_SECOND) * 100_000 / 9;
        Duration::new((ticks / Self::PER_SECOND) as u64, nanoseconds as u32)
    }
}

impl From<Duration> for Ticks {
    fn from(time: Duration) -> Self {
        Self(((time.as_nanos() * 9 + 50_000) / 100_000) as i64)
    }
}

impl Add for Ticks {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Ticks {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widening_crosses_the_wrap_both_ways() {
        assert_eq!(Sequence(65_535).nearest(1), Sequence(65_537));
        assert_eq!(Sequence(65_537).nearest(65_534), Sequence(65_534));
        assert_eq!(Sequence(2).nearest(65_535), Sequence(-1));
        assert_eq!(Ticks(0xffff_ff00).nearest(5), Ticks(0x1_0000_0005));
    }

    #[test]
    fn ticks_survive_a_round_trip_through_a_duration() {
        for ticks in [0, 1, 3003, 89_999, 1 << 40].map(Ticks) {
            assert_eq!(Ticks::from(ticks.duration()), ticks);
        }
    }
}
