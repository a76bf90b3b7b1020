//! The inverse transform (clause 3.2.4), by the factorisation of Arai, Agui and Nakajima.
//!
//! It is done in `f32`. That is so much more exact than Annex A asks that next to nothing drifts
//! from an ideal decoder. Every level does the same IEEE operations in
//! the same order, none of them fused, so every level gets the same bits.

use std::f32::consts::SQRT_2;
use std::ops::{Add, Mul, Sub};

use fearless_simd::{f32x8, i16x8, i32x8, prelude::*, u8x16, u64x2};

use super::block::{AXIS_SCALE, Block};
use super::lanes;

static SCALE: [[f32; 8]; 8] = {
    let mut scale = [[0.0; 8]; 8];
    let mut i = 0;
    while i < 64 {
        scale[i / 8][i % 8] = (AXIS_SCALE[i / 8] * AXIS_SCALE[i % 8] / 8.0) as f32;
        i += 1;
    }
    scale
};

/// One number, or eight side by side.
trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<f32, Output = Self> {}
impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f32, Output = T>> Lanes for T {}

#[inline(always)]
fn pass<T: Lanes>(f: [T; 8]) -> [T; 8] {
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

pub(super) fn add_inverse_plain(block: &Block, samples: &mut [u8], stride: usize) {
    let scaled = |u: usize, v: usize| f32::from(block.0[8 * u + v]) * SCALE[u][v];
    let rows: [_; 8] = std::array::from_fn(|v| pass(std::array::from_fn(|u| scaled(u, v))));
    for x in 0..8 {
        for (y, residual) in pass(rows.map(|row| row[x])).into_iter().enumerate() {
            let sample = &mut samples[y * stride + x];
            *sample = (f32::from(*sample) + residual.round_ties_even()).clamp(0.0, 255.0) as u8;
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
        columns[u] = column * f32x8::load_array(simd, SCALE[u]);
    }
    let samples = &mut samples[..7 * stride + 8];
    let residual = pass(lanes::transpose(pass(columns)));
    for top in [0, 4] {
        let mut rows = [i32x8::splat(simd, 0); 4];
        for (y, row) in (top..).zip(&mut rows) {
            *row =
                widen_row(simd, &samples[y * stride..y * stride + 8]) + lanes::round(residual[y]);
        }
        for (y, row) in (top..).zip(lanes::clip_rows(rows).to_array()) {
            samples[y * stride..y * stride + 8].copy_from_slice(&row.to_ne_bytes());
        }
    }
}

#[inline(always)]
fn widen_row<S: Simd>(simd: S, row: &[u8]) -> i32x8<S> {
    let word = u64::from_ne_bytes(row.try_into().expect("eight samples"));
    let bytes: u8x16<S> = u64x2::load_array(simd, [word, 0]).bitcast();
    let (low, high) = bytes.widen().0.widen();
    low.combine(high).bitcast()
}
