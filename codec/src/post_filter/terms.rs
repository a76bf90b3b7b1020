//! The terms of each sample's correction, their classes, and their weighted sum.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::UNIT;
use crate::picture::Plane;

/// Half of the neighbours, as steps right and down. Each is taken with the one opposite.
const TAPS: [(isize, isize); 6] = [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)];
const MARGIN: usize = 2;
/// Differences are clipped at each of these multiples of the quantiser. A small one is likely to be
/// noise, and a large one an edge.
const CLIPS: [f32; 2] = [0.5, 2.0];
/// Keeps any term times any weight inside 16 bits.
const LARGEST_CLIP: f32 = 31.0;

/// Each tap at each clip, and the steps across a block's edge from its last two samples.
pub const SPATIAL_TERMS: usize = CLIPS.len() * TAPS.len() + 2;
/// The difference from the picture before: here, and at the four nearest neighbours.
const TEMPORAL_TERMS: usize = 2;
/// The terms of one sample.
const TERMS: usize = SPATIAL_TERMS + TEMPORAL_TERMS;

/// The samples of a row that are worked on together, as arrays that the compiler vectorises.
const LANES: usize = 16;
type Lanes = [i16; LANES];

/// Squares of this side share a class.
const CELL: usize = 4;
/// The borders between classes of detail, and of mismatch with the picture before: mean absolute
/// differences, in quantisers.
const DETAILS: [f32; 4] = [0.35, 0.8, 1.6, 3.2];
const MISMATCHES: [f32; 5] = [0.1, 0.2, 0.35, 0.6, 1.0];
/// Detail has a direction if it is this much stronger one way than across.
const SLANT: f32 = 1.5;
/// No direction, and the four of the nearest taps.
const DIRECTIONS: usize = 5;
/// The picture is finer or coarser than the one before if its quantiser differs by this factor.
const STEP: f32 = 1.25;

const SPATIAL_WEIGHTS: usize = (DETAILS.len() + 1) * DIRECTIONS * SPATIAL_TERMS;
/// The weights of all classes.
pub const WEIGHTS: usize = SPATIAL_WEIGHTS + 3 * (MISMATCHES.len() + 1) * TEMPORAL_TERMS;

/// A run of samples in a row, as the filter sees it. It may reach past the end of the row.
pub struct Run<'a> {
    /// Its first sample's column.
    pub x: usize,
    /// Its row.
    pub y: usize,
    terms: &'a [Lanes; TERMS],
    classes: &'a [Classes; LANES / CELL],
}

impl Run<'_> {
    /// For each sample, the index of each term's weight and the term's value.
    pub fn samples(&self) -> impl Iterator<Item = [(usize, i16); TERMS]> {
        let sample = |lane: usize| {
            from_fn(|term| (self.classes[lane / CELL].weight_index(term), self.terms[term][lane]))
        };
        (0..LANES).map(sample)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Classes {
    spatial: usize,
    temporal: usize,
}

impl Classes {
    #[inline(always)]
    fn weight_index(self, term: usize) -> usize {
        match term.checked_sub(SPATIAL_TERMS) {
            None => self.spatial * SPATIAL_TERMS + term,
            Some(term) => SPATIAL_WEIGHTS + self.temporal * TEMPORAL_TERMS + term,
        }
    }
}

/// A plane whose edges go on for a margin, and to a whole number of runs.
#[derive(Debug, Default)]
struct Framed {
    values: Vec<i16>,
    stride: usize,
}

impl Framed {
    #[inline(always)]
    fn fill(&mut self, like: Plane<'_>, write: impl Fn(usize, &mut [i16])) {
        let (width, height) = (like.width(), like.height());
        self.stride = width.next_multiple_of(LANES) + 2 * MARGIN;
        self.values.resize(self.stride * (height + 2 * MARGIN), 0);
        for (y, row) in self.values.chunks_exact_mut(self.stride).enumerate() {
            write(y.saturating_sub(MARGIN).min(height - 1), &mut row[MARGIN..][..width]);
            let (first, last) = (row[MARGIN], row[MARGIN + width - 1]);
            row[..MARGIN].fill(first);
            row[MARGIN + width..].fill(last);
        }
    }

    /// The run that starts a step away from a sample.
    #[inline(always)]
    fn run(&self, (x, y): (usize, usize), (right, down): (isize, isize)) -> Lanes {
        let start = (y + MARGIN).wrapping_add_signed(down) * self.stride
            + (x + MARGIN).wrapping_add_signed(right);
        *self.values[start..].first_chunk().expect("no step is longer than the margin")
    }
}

/// One plane, ready to be filtered.
#[derive(Debug, Default)]
pub(super) struct Workspace {
    samples: Framed,
    /// The picture before, less this one.
    changes: Framed,
    /// The quantiser that stands for the picture's noise, and the clips that follow from it.
    noise: f32,
    clips: [i16; CLIPS.len()],
    /// Whether the picture is finer than the one before, like it, or coarser: 0, 1 or 2.
    step: usize,
}

impl Workspace {
    /// Sets this picture's quantiser, and that of the one before.
    pub fn set_quants(&mut self, quant: f32, last: f32) {
        // Much of a coarse picture is copied from a finer one.
        self.noise = quant.min(quant.midpoint(last)).max(1.0);
        self.clips = CLIPS.map(|clip| (clip * self.noise).round().clamp(1.0, LARGEST_CLIP) as i16);
        self.step = usize::from(quant * STEP > last) + usize::from(quant > last * STEP);
    }

    /// Filters `plane` into `out`. `before` is the picture before, moved to match it.
    #[inline(always)]
    pub fn filter(
        &mut self,
        (plane, before): (Plane<'_>, Plane<'_>),
        weights: &[i16; WEIGHTS],
        out: &mut [u8],
        mut watch: Option<&mut dyn FnMut(&Run<'_>)>,
    ) {
        let (width, clip) = (plane.width(), self.clips[1]);
        self.samples.fill(
            plane,
            #[inline(always)]
            |y, row| {
                for (value, &sample) in row.iter_mut().zip(plane.row(y)) {
                    *value = sample.into();
                }
            },
        );
        self.changes.fill(
            plane,
            #[inline(always)]
            |y, row| {
                for (value, (&old, &new)) in
                    row.iter_mut().zip(before.row(y).iter().zip(plane.row(y)))
                {
                    *value = clipped(old.into(), new.into(), clip);
                }
            },
        );

        for top in (0..plane.height()).step_by(CELL) {
            for x in (0..width).step_by(LANES) {
                let classes = self.classify((x, top));
                let mut factors = [[0; LANES]; TERMS];
                for (cell, classes) in classes.iter().enumerate() {
                    for (term, factors) in factors.iter_mut().enumerate() {
                        factors[CELL * cell..][..CELL].fill(weights[classes.weight_index(term)]);
                    }
                }
                for y in top..top + CELL {
                    let terms = self.terms((x, y));
                    if let Some(watch) = &mut watch {
                        watch(&Run { x, y, terms: &terms, classes: &classes });
                    }
                    let corrected = correct(self.samples.run((x, y), (0, 0)), &terms, &factors);
                    // A row of chroma may end with half a run.
                    let halves = out[y * width..][x..width].as_chunks_mut::<{ LANES / 2 }>().0;
                    halves.iter_mut().zip(corrected.as_chunks().0).for_each(|(out, it)| *out = *it);
                }
            }
        }
    }

    #[inline(always)]
    fn terms(&self, at: (usize, usize)) -> [Lanes; TERMS] {
        let (samples, centre) = (&self.samples, self.samples.run(at, (0, 0)));
        let mut terms = [[0; LANES]; TERMS];
        let [spatial @ .., last, next_to_last, change, around] = &mut terms;
        for (tap, (right, down)) in TAPS.into_iter().enumerate() {
            let (ahead, behind) =
                (samples.run(at, (right, down)), samples.run(at, (-right, -down)));
            for (place, clip) in self.clips.into_iter().enumerate() {
                spatial[place * TAPS.len() + tap] = lanes(
                    #[inline(always)]
                    |x| clipped(ahead[x], centre[x], clip) + clipped(behind[x], centre[x], clip),
                );
            }
        }

        for (reach, term) in [(1, last), (2, next_to_last)] {
            // Which way the edge of the block lies, if it is `reach` away.
            let side =
                |at: usize| isize::from(at % 8 + reach == 8) - isize::from(at % 8 + 1 == reach);
            let (step, clip) = (reach as isize, self.clips[1]);
            let upright = samples.run(at, (0, side(at.1) * step));
            let (right, left) = (samples.run(at, (step, 0)), samples.run(at, (-step, 0)));
            let level = lanes(
                #[inline(always)]
                |x| [left[x], centre[x], right[x]][(side(x) + 1) as usize],
            );
            *term = lanes(
                #[inline(always)]
                |x| clipped(upright[x], centre[x], clip) + clipped(level[x], centre[x], clip),
            );
        }

        *change = self.changes.run(at, (0, 0));
        for step in [(1, 0), (-1, 0), (0, 1), (0, -1)] {
            let beside = self.changes.run(at, step);
            *around = lanes(
                #[inline(always)]
                |x| around[x] + beside[x],
            );
        }
        terms
    }

    /// Classes the cells of the run at their top, each with a row above and below it.
    #[inline(always)]
    fn classify(&self, at: (usize, usize)) -> [Classes; LANES / CELL] {
        let (mut gradients, mut mismatches) = ([[0; LANES]; DIRECTIONS - 1], [0; LANES]);
        for row in -1..=CELL as isize {
            for (sums, (right, down)) in gradients.iter_mut().zip(TAPS) {
                let ahead = self.samples.run(at, (right, row + down));
                let behind = self.samples.run(at, (-right, row - down));
                *sums = lanes(
                    #[inline(always)]
                    |x| sums[x] + (ahead[x] - behind[x]).abs(),
                );
            }
            let changes = self.changes.run(at, (0, row));
            mismatches = lanes(
                #[inline(always)]
                |x| mismatches[x] + changes[x].abs(),
            );
        }

        let scale = self.noise * (CELL * (CELL + 2)) as f32;
        let rank =
            |borders: &[f32], sum: f32| borders.iter().filter(|&&it| sum > it * scale).count();
        let mut all = [Classes::default(); LANES / CELL];
        for (cell, classes) in all.iter_mut().enumerate() {
            let total =
                |sums: &Lanes| f32::from(1 + sums[CELL * cell..][..CELL].iter().sum::<i16>());
            let (across, down) = (total(&gradients[0]), total(&gradients[1]));
            let (falling, rising) = (total(&gradients[2]), total(&gradients[3]));
            let (upright, diagonal) = (ratio(across, down), ratio(falling, rising));
            let way = select_unpredictable(
                upright > diagonal,
                1 + usize::from(across > down),
                3 + usize::from(falling > rising),
            );
            *classes = Classes {
                spatial: DIRECTIONS * rank(&DETAILS, across + down)
                    + way * usize::from((upright > SLANT) | (diagonal > SLANT)),
                temporal: 3 * rank(&MISMATCHES, total(&mismatches)) + self.step,
            };
        }
        all
    }
}

/// Adds each term times its factor to the samples.
#[inline(always)]
fn correct(samples: Lanes, terms: &[Lanes; TERMS], factors: &[Lanes; TERMS]) -> [u8; LANES] {
    let mut sums = [UNIT / 2; LANES];
    for (terms, factors) in terms.iter().zip(factors) {
        sums = lanes(
            #[inline(always)]
            |x| sums[x].saturating_add(terms[x].wrapping_mul(factors[x])),
        );
    }
    lanes(
        #[inline(always)]
        |x| (samples[x] + (sums[x] >> UNIT.ilog2())).clamp(0, 255) as u8,
    )
}

/// Like `array::from_fn`, but sure to be inlined, and so compiled for the SIMD level in use.
#[inline(always)]
fn lanes<T: Copy + Default>(lane: impl Fn(usize) -> T) -> [T; LANES] {
    let mut lanes = [T::default(); LANES];
    for (x, value) in lanes.iter_mut().enumerate() {
        *value = lane(x);
    }
    lanes
}

/// The greater over the lesser.
#[inline(always)]
fn ratio(a: f32, b: f32) -> f32 {
    a.max(b) / a.min(b)
}

#[inline(always)]
fn clipped(sample: i16, centre: i16, clip: i16) -> i16 {
    (sample - centre).max(-clip).min(clip)
}
