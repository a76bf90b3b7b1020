//! Measures of how far a prediction is from its source.

use fearless_simd::{i16x16, i32x8, prelude::*, u8x16, u8x32, u16x16, u32x8};

use super::lanes;
use super::tile::{Tile, widen};

pub(super) fn sad_plain<const STEP: usize>(source: &Tile, samples: &[u8], stride: usize) -> u32 {
    let rows = source.0[..16].iter().zip(samples.chunks(stride));
    let pairs = rows.step_by(STEP).flat_map(|(a, b)| a.iter().zip(b));
    STEP as u32 * pairs.map(|(&a, &b)| u32::from(a.abs_diff(b))).sum::<u32>()
}

#[inline(always)]
pub(super) fn sad<S: Simd, const STEP: usize>(
    simd: S,
    source: &Tile,
    samples: &[u8],
    stride: usize,
) -> u32 {
    let samples = &samples[..15 * stride + 16];
    let mut sums = u32x8::splat(simd, 0);
    for pair in 0..8 / STEP {
        let y = 2 * STEP * pair;
        let source = two_rows(simd, &source.0[y], &source.0[y + STEP]);
        sums += lanes::sad(
            source,
            two_rows(simd, &samples[y * stride..], &samples[(y + STEP) * stride..]),
        );
    }
    STEP as u32 * sums.reduce_sum()
}

#[inline(always)]
fn two_rows<S: Simd>(simd: S, upper: &[u8], lower: &[u8]) -> u8x32<S> {
    u8x16::from_slice(simd, &upper[..16]).combine(u8x16::from_slice(simd, &lower[..16]))
}

fn block_samples(tile: &Tile, block: usize) -> impl Iterator<Item = i32> {
    let rows = tile.band(block / 2).iter();
    rows.flat_map(move |row| row.as_chunks::<8>().0[block % 2].map(i32::from))
}

pub(super) fn squared_errors_plain(a: &Tile, b: &Tile) -> [i32; 6] {
    std::array::from_fn(|block| {
        let pairs = block_samples(a, block).zip(block_samples(b, block));
        pairs.map(|(a, b)| (a - b).pow(2)).sum()
    })
}

#[inline(always)]
pub(super) fn squared_errors<S: Simd>(simd: S, a: &Tile, b: &Tile) -> [i32; 6] {
    let mut bands = [i32x8::splat(simd, 0); 3];
    for (band, sums) in bands.iter_mut().enumerate() {
        for y in 8 * band..8 * band + 8 {
            let error: i16x16<S> = (widen(simd, a.0[y]) - widen(simd, b.0[y])).bitcast();
            *sums += error.pairwise_dot_product(error);
        }
    }
    block_totals(bands)
}

pub(super) fn sums_plain(tile: &Tile) -> [i32; 6] {
    std::array::from_fn(|block| block_samples(tile, block).sum())
}

#[inline(always)]
pub(super) fn sums<S: Simd>(simd: S, tile: &Tile) -> [i32; 6] {
    let mut bands = [i32x8::splat(simd, 0); 3];
    for (sums, rows) in bands.iter_mut().zip(tile.0.as_chunks::<8>().0) {
        let mut columns = u16x16::splat(simd, 0);
        for row in rows {
            columns += widen(simd, *row);
        }
        *sums = columns.pairwise_widening_add().bitcast();
    }
    block_totals(bands)
}

/// Adds up each half of each vector.
#[inline(always)]
fn block_totals<S: Simd>([a, b, c]: [i32x8<S>; 3]) -> [i32; 6] {
    let totals = add_pairs(add_pairs(a, b), add_pairs(c, c));
    let [y1, y2, y3, y4, cb, cr, ..] = totals.to_array();
    [y1, y2, y3, y4, cb, cr]
}

#[inline(always)]
fn add_pairs<S: Simd>(a: i32x8<S>, b: i32x8<S>) -> i32x8<S> {
    a.unzip_low(b) + a.unzip_high(b)
}
