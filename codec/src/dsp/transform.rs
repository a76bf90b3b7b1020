//! The 8 x 8 transform (clause 3.2.4), by the factorisation of Arai, Agui and Nakajima.
//!
//! It is done in `f32`. That is as fast as 16-bit arithmetic with 32-bit sums, and so much more
//! exact that nothing drifts from an ideal decoder. Every level does the same IEEE operations in
//! the same order, none of them fused, so every level gets the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::{Add, Mul, Sub};

use fearless_simd::{f32x8, i16x8, i16x16, i32x8, prelude::*, u8x16, u8x32, u64x2, u64x4};

use super::{Block, Spectrum, Tile};

/// What the factorisation leaves out along one axis: 1, then sqrt(2) cos(k pi / 16).
const AXIS_SCALE: [f64; 8] = [
    1.0,
    1.387_039_845_322_147_5,
    1.306_562_964_876_376_6,
    1.175_875_602_419_358_8,
    1.0,
    0.785_694_958_387_102_2,
    0.541_196_100_146_197,
    0.275_899_379_282_943_1,
];

static INVERSE_SCALE: [[f32; 8]; 8] = scale(false);
static FORWARD_SCALE: [[f32; 8]; 8] = scale(true);

const fn scale(forward: bool) -> [[f32; 8]; 8] {
    let mut scale = [[0.0; 8]; 8];
    let mut i = 0;
    while i < 64 {
        let both = AXIS_SCALE[i / 8] * AXIS_SCALE[i % 8];
        scale[i / 8][i % 8] = (if forward { 1.0 / both } else { both } / 8.0) as f32;
        i += 1;
    }
    scale
}

/// Adding this rounds to the nearest integer, which then stands in the low bits of the sum.
const ROUNDER: f32 = (3 << 22) as f32;

/// One number, or eight side by side.
trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<f32, Output = Self> {}
impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f32, Output = T>> Lanes for T {}

#[inline(always)]
fn inverse_pass<T: Lanes>(f: [T; 8]) -> [T; 8] {
    let (sum04, difference04) = (f[0] + f[4], f[0] - f[4]);
    let sum26 = f[2] + f[6];
    let turned26 = (f[2] - f[6]) * SQRT_2 - sum26;
    let (even0, even3) = (sum04 + sum26, sum04 - sum26);
    let (even1, even2) = (difference04 + turned26, difference04 - turned26);

    let (sum17, difference17) = (f[1] + f[7], f[1] - f[7]);
    let (sum53, difference53) = (f[5] + f[3], f[5] - f[3]);
    let shared = (difference53 + difference17) * 1.847_759;
    let odd0 = sum17 + sum53;
    let odd1 = shared - difference53 * 2.613_126 - odd0;
    let odd2 = (sum17 - sum53) * SQRT_2 - odd1;
    let odd3 = shared - difference17 * 1.082_392_2 - odd2;
    [
        even0 + odd0,
        even1 + odd1,
        even2 + odd2,
        even3 + odd3,
        even3 - odd3,
        even2 - odd2,
        even1 - odd1,
        even0 - odd0,
    ]
}

#[inline(always)]
fn forward_pass<T: Lanes>(s: [T; 8]) -> [T; 8] {
    let even = [s[0] + s[7], s[1] + s[6], s[2] + s[5], s[3] + s[4]];
    let odd = [s[0] - s[7], s[1] - s[6], s[2] - s[5], s[3] - s[4]];

    let (outer, inner) = (even[0] + even[3], even[1] + even[2]);
    let slope = even[0] - even[3];
    let turned = (even[1] - even[2] + slope) * FRAC_1_SQRT_2;

    let (first, last) = (odd[0] + odd[1], odd[2] + odd[3]);
    let middle = (odd[1] + odd[2]) * FRAC_1_SQRT_2;
    let shared = (last - first) * 0.382_683_43;
    let (for17, for53) = (first * 1.306_563 + shared, last * 0.541_196_1 + shared);
    let (base17, base53) = (odd[0] + middle, odd[0] - middle);
    [
        outer + inner,
        base17 + for17,
        slope + turned,
        base53 - for53,
        outer - inner,
        base53 + for53,
        slope - turned,
        base17 - for17,
    ]
}

/// Applies `pass` down each column, and returns the results as rows.
fn pass_and_transpose(rows: [[f32; 8]; 8], pass: impl Fn([f32; 8]) -> [f32; 8]) -> [[f32; 8]; 8] {
    std::array::from_fn(|column| pass(rows.map(|row| row[column])))
}

pub(super) fn forward_plain(source: &Tile, prediction: &Tile, block: usize) -> Spectrum {
    let rows = std::array::from_fn(|y| {
        let (source, prediction) = (source.block_row(block, y), prediction.block_row(block, y));
        std::array::from_fn(|x| f32::from(source[x]) - f32::from(prediction[x]))
    });
    let rows = pass_and_transpose(pass_and_transpose(rows, forward_pass), forward_pass);
    Spectrum(std::array::from_fn(|i| {
        rows[i % 8][i / 8] * FORWARD_SCALE[i / 8][i % 8]
    }))
}

#[inline(always)]
pub(super) fn forward<S: Simd>(
    simd: S,
    source: &Tile,
    prediction: &Tile,
    block: usize,
) -> Spectrum {
    let mut rows = [f32x8::splat(simd, 0.0); 8];
    for (y, row) in rows.iter_mut().enumerate() {
        let source = widen_row(simd, source.block_row(block, y));
        *row = (source - widen_row(simd, prediction.block_row(block, y))).to_float();
    }
    let columns = forward_pass(transpose(simd, forward_pass(rows)));
    let mut spectrum = Spectrum([0.0; 64]);
    for (u, column) in spectrum.0.as_chunks_mut().0.iter_mut().enumerate() {
        (columns[u] * f32x8::load_array(simd, FORWARD_SCALE[u])).store_array(column);
    }
    spectrum
}

#[inline(always)]
fn widen_row<S: Simd>(simd: S, row: [u8; 8]) -> i32x8<S> {
    let bytes: u8x16<S> = u64x2::load_array(simd, [word(&row), 0]).bitcast();
    let (low, high) = bytes.widen().0.widen();
    low.combine(high).bitcast()
}

pub(super) fn add_inverse_plain(block: &Block, samples: &mut [u8], stride: usize) {
    let scaled = |u: usize, v: usize| f32::from(block.0[8 * u + v]) * INVERSE_SCALE[u][v];
    let columns = std::array::from_fn(|u| std::array::from_fn(|v| scaled(u, v)));
    let columns = pass_and_transpose(pass_and_transpose(columns, inverse_pass), inverse_pass);
    for (x, column) in columns.iter().enumerate() {
        for (y, value) in column.iter().enumerate() {
            let sample = &mut samples[y * stride + x];
            let rounded = (value + ROUNDER - ROUNDER) as i32;
            *sample = (i32::from(*sample) + rounded).clamp(0, 255) as u8;
        }
    }
}

/// Clipping the residual to -256..=255 first, as the standard does, would change nothing.
#[inline(always)]
pub(super) fn add_inverse<S: Simd>(simd: S, block: &Block, samples: &mut [u8], stride: usize) {
    let mut columns = [f32x8::splat(simd, 0.0); 8];
    for u in 0..8 {
        let (low, high) = i16x8::from_slice(simd, &block.0[8 * u..][..8]).widen();
        let column: f32x8<S> = low.combine(high).to_float();
        columns[u] = column * f32x8::load_array(simd, INVERSE_SCALE[u]);
    }
    let rows = inverse_pass(transpose(simd, inverse_pass(columns)));
    let samples = &mut samples[..7 * stride + 8];
    for y in [0, 4] {
        let upper = add_rows(simd, [rows[y], rows[y + 1]], &samples[y * stride..], stride);
        let below = &samples[(y + 2) * stride..];
        let lower = add_rows(simd, [rows[y + 2], rows[y + 3]], below, stride);
        let clipped: u8x32<S> = upper.saturating_narrow(lower).bitcast();
        let clipped: u64x4<S> = (clipped ^ 0x80).bitcast();
        for i in 0..4 {
            samples[(y + i) * stride..][..8].copy_from_slice(&clipped[i].to_ne_bytes());
        }
    }
}

/// Two rows of samples plus their rounded residuals, less 128 so that a signed clip serves.
#[inline(always)]
fn add_rows<S: Simd>(simd: S, rows: [f32x8<S>; 2], samples: &[u8], stride: usize) -> i16x16<S> {
    let offset = ROUNDER.to_bits() as i32 + 128;
    let upper = (rows[0] + ROUNDER).bitcast::<i32x8<S>>() - offset;
    let lower = (rows[1] + ROUNDER).bitcast::<i32x8<S>>() - offset;
    let words = [word(samples), word(&samples[stride..])];
    let (first, second) = u64x2::load_array(simd, words).bitcast::<u8x16<S>>().widen();
    upper.saturating_narrow(lower) + first.combine(second).bitcast::<i16x16<S>>()
}

#[inline(always)]
fn word(samples: &[u8]) -> u64 {
    u64::from_ne_bytes(samples[..8].try_into().expect("eight bytes"))
}

/// Transposes the four 4 x 4 quarters where they are, then swaps two of them.
#[inline(always)]
fn transpose<S: Simd>(simd: S, rows: [f32x8<S>; 8]) -> [f32x8<S>; 8] {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        return super::x86::transpose(simd, avx2, rows);
    }
    let mut halves = [[fearless_simd::f32x4::splat(simd, 0.0); 8]; 2];
    for y in 0..8 {
        (halves[0][y], halves[1][y]) = rows[y].split();
    }
    let mut columns = rows;
    for (side, half) in halves.iter_mut().enumerate() {
        for quarter in half.as_chunks_mut::<4>().0 {
            let (a, b) = quarter[0].interleave(quarter[2]);
            let (c, d) = quarter[1].interleave(quarter[3]);
            (quarter[0], quarter[1]) = a.interleave(c);
            (quarter[2], quarter[3]) = b.interleave(d);
        }
        for x in 0..4 {
            columns[4 * side + x] = half[x].combine(half[4 + x]);
        }
    }
    columns
}
