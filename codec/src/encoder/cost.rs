//! The one measure of every choice: squared error plus lambda times bits.

use std::hint::select_unpredictable;

use crate::dsp::Spectra;

/// Squared error, in the square of the unit of a [`Spectra`].
pub(super) type Cost = i64;

/// One unit of squared error.
pub(super) const UNIT: Cost = (Spectra::SCALE as Cost).pow(2);
/// The cost of what is not allowed. It is above any real one, and a few of it can be added.
pub(super) const FORBIDDEN: Cost = 1 << 48;

/// The lesser, with no branch. The compiler would make one of `min` in a loop, and it would be
/// mispredicted half the time.
#[inline(always)]
pub(super) fn least<T: PartialOrd>(a: T, b: T) -> T {
    select_unpredictable(b < a, b, a)
}

/// The greater, with no branch.
#[inline(always)]
pub(super) fn greatest<T: PartialOrd>(a: T, b: T) -> T {
    select_unpredictable(b > a, b, a)
}
