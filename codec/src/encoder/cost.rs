//! The one measure of every choice: squared error plus lambda times bits.

use std::hint::select_unpredictable;

use crate::dsp::Spectra;
use crate::pattern::BLOCKS;

/// Squared error, in the square of the unit of a [`Spectra`].
pub(crate) type Cost = i64;

/// One unit of squared error.
pub(crate) const UNIT: Cost = (Spectra::SCALE as Cost).pow(2);
/// The cost of what is not allowed. It is above any real one, and a few of it can be added.
pub(crate) const FORBIDDEN: Cost = 1 << 48;

/// How a trial of one way to code a macroblock came out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    /// The squared error that is left.
    pub error: Cost,
    /// That plus the price of the bits, except those that code the address and the vectors.
    pub cost: Cost,
}

/// The lesser, with no branch. The compiler would make one of `min` in a loop, and it would be
/// mispredicted half the time.
#[inline(always)]
pub(crate) fn least<T: PartialOrd>(a: T, b: T) -> T {
    select_unpredictable(b < a, b, a)
}

/// The greater, with no branch.
#[inline(always)]
pub(crate) fn greatest<T: PartialOrd>(a: T, b: T) -> T {
    select_unpredictable(b > a, b, a)
}

/// Roughly what blocks with these squared errors will cost when coded.
///
/// Up to a knee, a block is expected to be left as it is. Beyond it, bits buy its error off ever
/// more cheaply, and its cost goes about as the error's square root. These are tangents to that
/// curve.
#[inline(always)]
pub(crate) fn estimate(errors: [i32; BLOCKS], lambda: Cost) -> Cost {
    const KNEE_BITS: Cost = 20;
    let knee = (KNEE_BITS * lambda / UNIT).min(1 << 24) as i32;
    let mut costs = errors;
    for shift in 1..4 {
        for (cost, error) in costs.iter_mut().zip(errors) {
            *cost = (*cost).min((error >> shift) + knee * ((1 << shift) - 1));
        }
    }
    UNIT * Cost::from(costs.iter().sum::<i32>())
}
