//! Finding where each macroblock was in the picture before, more finely than any vector says.

use std::array::from_fn;

use crate::blend::{Hypothesis, Shift, fetch};
use crate::difference::squared_error;
use crate::dsp::{SimdLevel, dispatch};
use crate::picture::{Component, Grid, Picture, Plane, Position, Size};

/// The search takes at most this many steps from its best start, and goes no further than this.
const MOST_STEPS: usize = 16;
const RANGE: isize = 64;
/// How sharp the interpolation is: the parameter of Keys's cubic.
const SHARPNESS: f32 = -0.7;

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    size: Size,
    shifts: Grid<Shift>,
}

impl Tracker {
    pub fn new(size: Size) -> Self {
        Self { size, shifts: Grid::new(size, Shift::ZERO) }
    }

    /// Writes `moved` as `earlier`, with each macroblock moved to match `picture`.
    pub fn follow(&mut self, earlier: &Picture, picture: &Picture, moved: &mut Picture) {
        dispatch!(SimdLevel::current(), _kernels => for position in self.size.macroblocks() {
            let shift = self.search(earlier, picture, position);
            self.shifts[position] = shift;
            for component in Component::ALL {
                let (from, to) = (earlier.plane(component), moved.plane_mut(component));
                match component {
                    Component::Y => resample::<16, 19>(from, position, shift, to),
                    _ => resample::<8, 11>(from, position, shift.times(0.5), to),
                }
            }
        });
    }

    /// The motion of the macroblocks that meet at each corner of one, with most weight on its own.
    pub fn around(&self, position: Position) -> impl Iterator<Item = Hypothesis> {
        let steps = (-1..=1).flat_map(|down| (-1..=1).map(move |right| (right, down)));
        steps.map(move |(right, down)| {
            let touches = |corner: usize| {
                right != if corner.is_multiple_of(2) { 1 } else { -1 }
                    && down != if corner < 2 { 1 } else { -1 }
            };
            let weight = if (right, down) == (0, 0) { 0.4 } else { 0.2 };
            Hypothesis {
                shift: self.beside(position, (right, down)),
                weights: from_fn(|corner| if touches(corner) { weight } else { 0.0 }),
            }
        })
    }

    #[inline(always)]
    fn beside(&self, position: Position, step: (isize, isize)) -> Shift {
        self.shifts[position.beside(self.size, step).unwrap_or(position)]
    }

    /// Walks downhill by whole samples from the best of the shifts around, and then fits a parabola
    /// each way.
    #[inline(always)]
    fn search(&self, earlier: &Picture, picture: &Picture, position: Position) -> Shift {
        const STEPS: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];
        let (earlier, picture) = (earlier.plane(Component::Y), picture.plane(Component::Y));
        let (left, top) = (16 * position.column() as isize, 16 * position.row() as isize);
        let block: [[u8; 16]; 16] = from_fn(|row| fetch(picture, left, top + row as isize));

        let mut best = ((0, 0), mismatch(&block, earlier, (left, top)));
        for step in [(0, 0)].into_iter().chain(STEPS) {
            let Shift { x, y } = self.beside(position, step);
            let (x, y) = (x.round() as isize, y.round() as isize);
            if (x, y) != best.0 && (x, y) != (0, 0) && x.abs().max(y.abs()) <= RANGE {
                let error = mismatch(&block, earlier, (left + x, top + y));
                best = if error < best.1 { ((x, y), error) } else { best };
            }
        }
        let mut errors = [0; 4];
        for _ in 0..MOST_STEPS {
            let centre = best.0;
            for (error, (right, down)) in errors.iter_mut().zip(STEPS) {
                let (x, y) = (centre.0 + right, centre.1 + down);
                *error = mismatch(&block, earlier, (left + x, top + y));
                best = if *error < best.1 { ((x, y), *error) } else { best };
            }
            if best.0 == centre {
                break;
            }
        }

        let ((x, y), least) = best;
        let part = |before: u32, after: u32| {
            let (before, after) = (before as f32 - least as f32, after as f32 - least as f32);
            let offset = (before - after) / (2.0 * (before + after)).max(1.0);
            (8.0 * offset.clamp(-0.5, 0.5)).round() / 8.0
        };
        Shift { x: x as f32 + part(errors[0], errors[1]), y: y as f32 + part(errors[2], errors[3]) }
    }
}

/// The squared error of `block` against the samples at this place.
#[inline(always)]
fn mismatch(block: &[[u8; 16]; 16], plane: Plane<'_>, (x, y): (isize, isize)) -> u32 {
    let mut others = [[0; 16]; 16];
    for (row, samples) in others.iter_mut().enumerate() {
        *samples = fetch(plane, x, y + row as isize);
    }
    squared_error(block.as_flattened(), others.as_flattened()) as u32
}

/// Copies a macroblock's share of a plane from `shift` away, by cubic interpolation.
#[inline(always)]
fn resample<const SIDE: usize, const WIDER: usize>(
    from: Plane<'_>,
    position: Position,
    shift: Shift,
    out: &mut [u8],
) {
    let (left, top) = (SIDE * position.column(), SIDE * position.row());
    let (x, y) =
        (left as isize + shift.x.floor() as isize, top as isize + shift.y.floor() as isize);
    let rows = out[top * from.stride()..].chunks_mut(from.stride()).take(SIDE).enumerate();
    if shift.x.fract() == 0.0 && shift.y.fract() == 0.0 {
        for (row, out) in rows {
            out[left..][..SIDE].copy_from_slice(&fetch::<SIDE>(from, x, y + row as isize));
        }
        return;
    }
    let (across, down) = (taps(shift.x), taps(shift.y));
    let mut lines = [[0_i16; SIDE]; WIDER];
    for (row, line) in lines.iter_mut().enumerate() {
        let samples: [u8; WIDER] = fetch(from, x - 1, y + row as isize - 1);
        for (offset, tap) in across.into_iter().enumerate() {
            for at in 0..SIDE {
                line[at] += tap * i16::from(samples[at + offset]);
            }
        }
    }
    for (row, out) in rows {
        let mut sums = [1 << 11; SIDE];
        for (line, tap) in lines[row..].iter().zip(down) {
            for at in 0..SIDE {
                sums[at] += i32::from(tap) * i32::from(line[at]);
            }
        }
        for (out, sum) in out[left..][..SIDE].iter_mut().zip(sums) {
            *out = (sum >> 12).clamp(0, 255) as u8;
        }
    }
}

/// The weights, out of 64, of the two samples on each side of a place between samples.
#[inline(always)]
fn taps(place: f32) -> [i16; 4] {
    let (t, a) = (place - place.floor(), SHARPNESS);
    let outer = |t: f32| (64.0 * a * t * (1.0 - t) * (1.0 - t)).round() as i16;
    let near = (64.0 * (((a + 2.0) * t - a - 3.0) * t * t + 1.0)).round() as i16;
    [outer(t), near, 64 - near - outer(t) - outer(1.0 - t), outer(1.0 - t)]
}
