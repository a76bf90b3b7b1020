//! Structural similarity (Wang, Bovik, Sheikh and Simoncelli, "Image Quality Assessment: From
//! Error Visibility to Structural Similarity"), in the form that video tools report: unweighted
//! windows of 8 by 8 samples, every 4 samples.

use fearless_simd::{Level, dispatch};
use ndarray::{ArrayView2, Axis};
use rescu_codec::Component;

use crate::planes::{Planes, samples};

/// A window is two by two blocks of this side, so that each block's sums serve four windows.
const BLOCK: usize = 4;
const WINDOW_AREA: f32 = (4 * BLOCK * BLOCK) as f32;

/// The paper's constants, scaled for sums as x264 and FFmpeg scale them, so that figures compare.
const C1: f32 = (0.01 * 255.0) * (0.01 * 255.0) * WINDOW_AREA;
const C2: f32 = (0.03 * 255.0) * (0.03 * 255.0) * WINDOW_AREA * (WINDOW_AREA - 1.0);

/// The luma SSIM of two pictures: 1 if they are identical, and NaN if smaller than a window.
///
/// # Panics
///
/// If their sizes differ.
pub fn ssim<'a, 'b>(reference: impl Into<Planes<'a>>, test: impl Into<Planes<'b>>) -> f64 {
    of_planes(reference.into(), test.into())
}

/// Not generic, so that it is compiled once, and with this crate's optimisation.
fn of_planes(reference: Planes<'_>, test: Planes<'_>) -> f64 {
    let [a, b] = reference.pair(&test, Component::Y);
    dispatch!(Level::new(), _ => mean_score(a.view(), b.view()))
}

#[inline(always)]
fn mean_score(a: ArrayView2<'_, u8>, b: ArrayView2<'_, u8>) -> f64 {
    let (rows, columns) = (a.nrows() / BLOCK, a.ncols() / BLOCK);
    let (mut above, mut below) = (Sums::new(columns), Sums::new(columns));
    let mut scores = vec![0.0; columns.saturating_sub(1)];
    let mut total = 0.0;

    let bands = a.axis_chunks_iter(Axis(0), BLOCK).zip(b.axis_chunks_iter(Axis(0), BLOCK));
    for (row, (a, b)) in bands.take(rows).enumerate() {
        below.sum_blocks(samples(a), samples(b));
        if row > 0 {
            score_windows(&above, &below, &mut scores);
            total += f64::from(scores.iter().sum::<f32>());
        }
        std::mem::swap(&mut above, &mut below);
    }
    total / (rows.saturating_sub(1) * scores.len()) as f64
}

/// Sums of a, b, a² + b² and ab along a band. One array for each lets the loops be vectorised.
struct Sums([Vec<i32>; 4]);

impl Sums {
    fn new(length: usize) -> Self {
        Self(std::array::from_fn(|_| vec![0; length]))
    }

    /// Sums each block of two bands of [`BLOCK`] rows.
    #[inline(always)]
    fn sum_blocks(&mut self, a: &[u8], b: &[u8]) {
        let (width, count) = (a.len() / BLOCK, a.len() / BLOCK / BLOCK);
        let [a, b] = [a, b].map(|band| -> [_; BLOCK] {
            std::array::from_fn(|row| &band[row * width..].as_chunks::<BLOCK>().0[..count])
        });
        let [sum_a, sum_b, squares, products] = self.0.each_mut().map(|sums| &mut sums[..count]);
        for x in 0..count {
            let mut sums = [0; 4];
            for row in 0..BLOCK {
                // A block's row is one word, so that each vector lane works on a block of its own.
                let (a, b) = (i32::from_le_bytes(a[row][x]), i32::from_le_bytes(b[row][x]));
                for byte in 0..BLOCK {
                    let (a, b) = ((a >> (8 * byte)) & 0xff, (b >> (8 * byte)) & 0xff);
                    sums = [sums[0] + a, sums[1] + b, sums[2] + a * a + b * b, sums[3] + a * b];
                }
            }
            [sum_a[x], sum_b[x], squares[x], products[x]] = sums;
        }
    }
}

#[inline(always)]
fn score_windows(above: &Sums, below: &Sums, scores: &mut [f32]) {
    let count = scores.len();
    let [above, below] =
        [above, below].map(|band| band.0.each_ref().map(|sums| &sums[..sums.len().min(count + 1)]));
    for (x, score) in scores.iter_mut().enumerate() {
        let window =
            |kind: usize| above[kind][x] + above[kind][x + 1] + below[kind][x] + below[kind][x + 1];
        let (a, b) = (window(0), window(1));
        let variances = WINDOW_AREA as i32 * window(2) - a * a - b * b;
        let covariance = WINDOW_AREA as i32 * window(3) - a * b;
        *score = ((2 * a * b) as f32 + C1) * ((2 * covariance) as f32 + C2)
            / (((a * a + b * b) as f32 + C1) * (variances as f32 + C2));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Size;

    /// The paper's equation 13 from means and sample variances, one window at a time.
    fn plainly(size: Size, a: &[u8], b: &[u8]) -> f64 {
        let corners = |side: usize| (0..=side - 8).step_by(4);
        let mut scores = Vec::new();
        for (top, left) in corners(size.height())
            .flat_map(|top| corners(size.width()).map(move |left| (top, left)))
        {
            let [a, b] = [a, b].map(|plane| -> [f64; 64] {
                std::array::from_fn(|at| {
                    plane[(top + at / 8) * size.width() + left + at % 8].into()
                })
            });
            let mean = |x: &[f64; 64]| x.iter().sum::<f64>() / 64.0;
            let covariance = |x, y| {
                let (mean_x, mean_y) = (mean(x), mean(y));
                x.iter().zip(y).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum::<f64>() / 63.0
            };
            let (c1, c2) = (2.55 * 2.55 / 64.0, 7.65 * 7.65);
            let luminance =
                (2.0 * mean(&a) * mean(&b) + c1) / (mean(&a).powi(2) + mean(&b).powi(2) + c1);
            scores.push(
                luminance * (2.0 * covariance(&a, &b) + c2)
                    / (covariance(&a, &a) + covariance(&b, &b) + c2),
            );
        }
        scores.iter().sum::<f64>() / scores.len() as f64
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn shared_sums_equal_the_definition(
            width in 8..30usize,
            height in 8..30usize,
            a in prop::collection::vec(any::<u8>(), 1400),
            mask: u8,
        ) {
            let size = Size::new(width, height).unwrap();
            let b: Vec<_> = a.iter().map(|sample| sample | mask).collect();
            let fast = ssim(Planes::new(size, &a), Planes::new(size, &b));
            prop_assert!((fast - plainly(size, &a, &b)).abs() < 1e-5);
        }
    }
}
