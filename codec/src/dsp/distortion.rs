//! Measures of how far a prediction is from its source.

use fearless_simd::{i16x16, i32x8, prelude::*, u8x16, u16x8, u16x16};

use super::tile::{Tile, widen};

pub(super) fn sad_plain(source: &Tile, samples: &[u8], stride: usize) -> u32 {
    let rows = source.0[..16].iter().zip(samples.chunks(stride));
    let pairs = rows.flat_map(|(a, b)| a.iter().zip(b));
    pairs.map(|(&a, &b)| u32::from(a.abs_diff(b))).sum()
}

#[inline(always)]
pub(super) fn sad<S: Simd>(simd: S, source: &Tile, samples: &[u8], stride: usize) -> u32 {
    let samples = &samples[..15 * stride + 16];
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        return super::x86::sad_avx2(avx2, &source.0, samples, stride);
    } else if let Some(sse2) = simd.level().as_sse2() {
        return super::x86::sad_sse2(sse2, &source.0, samples, stride);
    }
    let mut sums = u16x8::splat(simd, 0);
    for y in 0..16 {
        let a = u8x16::load_array(simd, source.0[y]);
        let b = u8x16::from_slice(simd, &samples[y * stride..][..16]);
        sums += (a.max(b) - a.min(b)).pairwise_widening_add();
    }
    sums.reduce_sum().into()
}

fn block_samples(tile: &Tile, block: usize) -> impl Iterator<Item = i32> {
    (0..8).flat_map(move |y| tile.block_row(block, y).map(i32::from))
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
