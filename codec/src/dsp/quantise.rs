//! The quantiser's first step: finding the few coefficients outside the dead zone.

use fearless_simd::{f32x8, prelude::*};

use super::{Spectrum, ZIGZAG};

/// For each column of a block and each set of its rows, the set of their scan positions.
static SCAN_POSITIONS: [[u64; 256]; 8] = {
    let mut table = [[0; 256]; 8];
    let mut i = 0;
    while i < 64 * 256 {
        let (scan, rows) = (i / 256, i % 256);
        let place = ZIGZAG[scan] as usize;
        table[place / 8][rows] |= (rows as u64 >> (place % 8) & 1) << scan;
        i += 1;
    }
    table
};

pub(super) fn significant_plain(spectrum: &Spectrum, threshold: f32) -> u64 {
    (0..64)
        .filter(|&scan| spectrum.0[usize::from(ZIGZAG[scan])].abs() > threshold)
        .map(|scan| 1 << scan)
        .sum()
}

#[inline(always)]
pub(super) fn significant<S: Simd>(simd: S, spectrum: &Spectrum, threshold: f32) -> u64 {
    let mut positions = 0;
    for (column, table) in spectrum.0.as_chunks().0.iter().zip(&SCAN_POSITIONS) {
        let rows = f32x8::load_array(simd, *column).abs().simd_gt(threshold);
        positions |= table[rows.to_bitmask() as usize % 256];
    }
    positions
}
