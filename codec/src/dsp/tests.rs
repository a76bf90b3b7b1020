use std::array::from_fn;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use rustdct::algorithm::type2and3_butterflies::Type2And3Butterfly8;
use rustdct::{Dct2, Dct3};

use super::block::ZIGZAG;
use super::harness::{Kernel, Workload};
use super::*;

#[test]
fn every_level_of_every_kernel_agrees_with_the_plain_one() {
    let mut random = ChaCha8Rng::seed_from_u64(261);
    let mut acted = Kernel::ALL.map(|_| 0);
    for _ in 0..1000 {
        let input = Workload::new(|| random.next_u32());
        for (kernel, acted) in Kernel::ALL.into_iter().zip(&mut acted) {
            let mut expected = input.clone();
            expected.run(kernel, SimdLevel(Backend::Plain));
            *acted += usize::from(expected != input);
            for level in SimdLevel::available() {
                let mut output = input.clone();
                output.run(kernel, level);
                assert!(output == expected, "{kernel:?} differs at {level}");
            }
        }
    }
    assert!(acted.iter().all(|&count| count > 250), "{acted:?}");
}

/// The transform of clause 3.2.4 in `f64`. Samples are by row; coefficients as in a [`Block`].
///
/// `DctPlanner` would choose the same algorithm, but compiles every FFT that it might have needed.
struct Exact(Type2And3Butterfly8<f64>);

impl Exact {
    fn new() -> Self {
        Self(Type2And3Butterfly8::new())
    }

    fn forward(&self, samples: [f64; 64]) -> [f64; 64] {
        both_axes(samples, |line| {
            self.0.process_dct2(line);
            line[0] *= std::f64::consts::FRAC_1_SQRT_2;
        })
    }

    fn inverse(&self, coefficients: [f64; 64]) -> [f64; 64] {
        both_axes(coefficients, |line| {
            line[0] *= std::f64::consts::SQRT_2;
            self.0.process_dct3(line);
        })
    }
}

fn both_axes(mut values: [f64; 64], pass: impl Fn(&mut [f64])) -> [f64; 64] {
    values.chunks_mut(8).for_each(&pass);
    values = from_fn(|i| values[i % 8 * 8 + i / 8] / 4.0);
    values.chunks_mut(8).for_each(&pass);
    values
}

/// The generator of Annex A.
fn annex_a_samples(low: i32, high: i32) -> impl FnMut() -> i32 {
    let mut state = 1_u32;
    move || {
        state = state.wrapping_mul(1_103_515_245).wrapping_add(12345);
        let share = f64::from(state & 0x7fff_fffe) / 2_147_483_647.0;
        (share * f64::from(low + high + 1)) as i32 - low
    }
}

/// The residual as far as a picture can show it, which is -255..=255.
fn residual(level: SimdLevel, block: &Block) -> [i32; 64] {
    let (mut black, mut white) = ([0; 64], [255; 64]);
    for samples in [&mut black, &mut white] {
        dispatch!(level, kernels => kernels.add_inverse(block, samples, 8));
    }
    from_fn(|i| i32::from(black[i]) + i32::from(white[i]) - 255)
}

#[test]
fn the_inverse_transform_passes_annex_a_at_every_level() {
    const BLOCKS: usize = 10_000;
    let exact = Exact::new();
    for (low, high, check) in [(256, 255, -259_597), (5, 5, 1500), (300, 300, 71_151)] {
        let samples: Vec<_> =
            std::iter::repeat_with(annex_a_samples(low, high)).take(64 * BLOCKS).collect();
        assert_eq!(samples.iter().sum::<i32>(), check);
        for sign in [1, -1] {
            let case = |samples: &[i32]| {
                let coefficients = exact.forward(from_fn(|i| (sign * samples[i]).into()));
                let block = Block(coefficients.map(|c| c.round().clamp(-2048.0, 2047.0) as i16));
                let expected = exact.inverse(block.0.map(f64::from));
                (block, expected.map(|s| s.round().clamp(-255.0, 255.0) as i32))
            };
            let cases: Vec<_> = samples.chunks(64).map(case).collect();
            for level in SimdLevel::available() {
                let (mut sums, mut squares) = ([0; 64], [0; 64]);
                for (block, expected) in &cases {
                    for (i, found) in residual(level, block).into_iter().enumerate() {
                        let error = found - expected[i];
                        assert!(error.abs() <= 1);
                        sums[i] += error;
                        squares[i] += error * error;
                    }
                }
                let mean = |total: i32| f64::from(total.abs()) / BLOCKS as f64;
                assert!(squares.iter().all(|&total| mean(total) <= 0.06));
                assert!(sums.iter().all(|&total| mean(total) <= 0.015));
                assert!(mean(squares.iter().sum()) / 64.0 <= 0.02);
                assert!(mean(sums.iter().sum()) / 64.0 <= 0.0015);
                assert_eq!(residual(level, &Block::ZERO), [0; 64]);
            }
        }
    }
}

/// The errors of the forward transform of a residual, in units of a coefficient.
fn forward_errors(exact: &Exact, residual: [i16; 64]) -> [f64; 64] {
    let (mut source, mut prediction, mut spectra) = (Tile::ZERO, Tile::ZERO, Spectra::ZERO);
    for (i, value) in residual.into_iter().enumerate() {
        source.0[i / 8][i % 8] = value.max(0) as u8;
        prediction.0[i / 8][i % 8] = (-value).max(0) as u8;
    }
    Plain.forward(&source, &prediction, 0, &mut spectra);
    let expected = exact.forward(residual.map(f64::from));
    from_fn(|scan| {
        let found = f64::from(spectra.coefficient(0, scan as u8)) / f64::from(Spectra::SCALE);
        found - expected[usize::from(ZIGZAG[scan])]
    })
}

#[test]
fn the_forward_transform_is_well_within_the_finest_step() {
    let (exact, mut sample) = (Exact::new(), annex_a_samples(255, 255));
    let errors = (0..1000).flat_map(|_| forward_errors(&exact, from_fn(|_| sample() as i16)));
    let mean_square = errors.map(|error| error * error).sum::<f64>() / 64_000.0;
    assert!(mean_square < 0.1, "{mean_square}");
}

#[test]
fn the_forward_transform_does_not_overflow_on_the_worst_block_for_any_coefficient() {
    let exact = Exact::new();
    for (place, peak) in (0..64).flat_map(|place| [(place, 255), (place, -255)]) {
        let basis = exact.inverse(from_fn(|i| f64::from(i == place)));
        let errors = forward_errors(&exact, basis.map(|value| peak * value.signum() as i16));
        assert!(errors.iter().all(|error| error.abs() < 2.5), "{errors:?}");
    }
}

#[test]
fn the_loop_filter_rounds_once_and_spares_the_edges() {
    let (mut tile, mut out) = (Tile::ZERO, Tile::ZERO);
    // Rounding between the passes would spread the 2 as ones, and make the 1 a 1.
    (tile.0[3][3], tile.0[3][11]) = (2, 1);
    (tile.0[8][0], tile.0[15][12]) = (200, 100);
    Plain.filter(&tile, &mut out);
    let mut expected = Tile::ZERO;
    expected.0[3][3] = 1;
    (expected.0[8][0], expected.0[8][1], expected.0[9][0], expected.0[9][1]) = (200, 50, 50, 13);
    expected.0[15][11..14].copy_from_slice(&[25, 50, 25]);
    expected.0[14][11..14].copy_from_slice(&[6, 13, 6]);
    assert_eq!(out, expected);
}
