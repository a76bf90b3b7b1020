//! The loop filter (clause 3.2.3): taps of 1, 2, 1 along each axis, inside each block, with one
//! rounding after both.

use fearless_simd::{prelude::*, u16x16};

use super::tile::{Tile, widen};

/// The two neighbours of a place in a block. At an edge the sample stands in for both, which
/// leaves it as it is.
#[inline(always)]
const fn neighbours(place: usize) -> (usize, usize) {
    match place % 8 {
        0 | 7 => (place, place),
        _ => (place - 1, place + 1),
    }
}

pub(super) fn plain(tile: &Tile, out: &mut Tile) {
    let across = |y: usize, x: usize| {
        let (row, (left, right)) = (tile.0[y], neighbours(x));
        u16::from(row[left]) + 2 * u16::from(row[x]) + u16::from(row[right])
    };
    for (y, row) in out.0.iter_mut().enumerate() {
        let (above, below) = neighbours(y);
        for (x, sample) in row.iter_mut().enumerate() {
            *sample = ((across(above, x) + 2 * across(y, x) + across(below, x) + 8) >> 4) as u8;
        }
    }
}

#[inline(always)]
pub(super) fn simd<S: Simd>(simd: S, tile: &Tile, out: &mut Tile) {
    let zero = u16x16::splat(simd, 0);
    let edges = u16x16::load_array(simd, [1, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 1]);
    let edges = edges.simd_gt(zero);
    let bands = tile.0.as_chunks::<8>().0.iter();
    for (band, out) in bands.zip(out.0.as_chunks_mut::<8>().0) {
        let mut across = [zero; 8];
        for y in 0..8 {
            let row = widen(simd, band[y]);
            let sides = zero.slide_within_blocks::<7>(row) + row.slide_within_blocks::<1>(zero);
            across[y] = edges.select(row + row, sides) + row + row + 2;
        }
        for y in [0, 2, 4, 6] {
            let rows = down(&across, y).relaxed_narrow(down(&across, y + 1));
            rows.store_slice(out[y..y + 2].as_flattened_mut());
        }
    }
}

/// The second pass. The 2 in each of its four terms makes the rounding offset.
#[inline(always)]
fn down<S: Simd>(rows: &[u16x16<S>; 8], y: usize) -> u16x16<S> {
    let (above, below) = neighbours(y);
    ((rows[above] + rows[y]) + (rows[y] + rows[below])) >> 4
}
