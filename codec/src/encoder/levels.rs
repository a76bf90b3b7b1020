//! What both syntaxes need to choose a block's levels. The searches differ, as the codes do.

use super::cost::Cost;
use crate::dsp::Spectra;

/// The coefficients of a block that may get a level.
pub(crate) struct Contenders<F> {
    /// A bit for each one's scan position.
    pub scans: u64,
    /// The scan position from which the first run counts. None of them is before it.
    pub start: u8,
    /// The coefficient at a scan position.
    pub coefficient: F,
}

/// What a block's levels bring.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Yield {
    /// The fall in squared error, less the price of the levels' bits. Zero with no levels.
    pub gain: Cost,
    /// The fall in squared error.
    pub benefit: Cost,
}

/// 2^24 over a coefficient's `value`, from 1 to 127, once that is in the unit of a [`Spectra`].
#[inline(always)]
pub(crate) fn reciprocal(value: i64) -> i64 {
    static RECIPROCALS: [i32; 128] = {
        let (mut table, mut value) = ([0; 128], 1);
        while value < 128 {
            table[value] = (1 << 24) / (value as i32 * Spectra::SCALE as i32);
            value += 1;
        }
        table
    };
    RECIPROCALS[value as usize % 128].into()
}
