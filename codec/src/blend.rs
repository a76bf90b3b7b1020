//! Prediction for display and concealment, which no standard binds: a weighted sum of several
//! displaced copies of a macroblock.

use crate::motion::HalfVector;
use crate::picture::{Component, Picture, Plane, Position};

/// Where a macroblock's content lies in an earlier picture, in luma samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shift {
    /// To the right.
    pub x: f32,
    /// Down.
    pub y: f32,
}

impl Shift {
    /// No motion.
    pub const ZERO: Self = Self { x: 0.0, y: 0.0 };

    /// This many times as far.
    #[must_use]
    pub fn times(self, factor: f32) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

impl From<HalfVector> for Shift {
    fn from(vector: HalfVector) -> Self {
        Self { x: vector.x.into(), y: vector.y.into() }.times(0.5)
    }
}

/// One of the copies in a [`blend`].
#[derive(Clone, Copy, Debug)]
pub struct Hypothesis {
    /// Where it comes from. It may reach beyond the picture, whose edges then go on for ever.
    pub shift: Shift,
    /// Its weight at the corners of the macroblock: top left, top right, bottom left, bottom right.
    /// In between, the weight changes evenly.
    pub weights: [f32; 4],
}

/// Writes a macroblock of `out` as the sum of `hypotheses`, whose weights at each corner must come
/// to 1. Both pictures have one size, in whole macroblocks. Returns whether any sample changed.
pub fn blend(
    hypotheses: &[Hypothesis],
    position: Position,
    earlier: &Picture,
    out: &mut Picture,
) -> bool {
    Component::ALL.into_iter().fold(false, |changed, component| {
        let (from, to) = (earlier.plane(component), out.plane_mut(component));
        changed
            | match component {
                Component::Y => blend_square::<16, 17>(hypotheses, position, from, to),
                _ => blend_square::<8, 9>(hypotheses, position, from, to),
            }
    })
}

fn blend_square<const SIDE: usize, const WIDER: usize>(
    hypotheses: &[Hypothesis],
    position: Position,
    earlier: Plane<'_>,
    out: &mut [u8],
) -> bool {
    let (left, top) = (SIDE * position.column(), SIDE * position.row());
    let ramp: [f32; SIDE] = std::array::from_fn(|place| (place as f32 + 0.5) / SIDE as f32);
    let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
    let mut sums = [[0.5; SIDE]; SIDE];
    for &Hypothesis { shift, weights: [a, b, c, d] } in hypotheses {
        let Shift { x, y } = shift.times(SIDE as f32 / 16.0);
        let (whole_x, whole_y) = (x.floor(), y.floor());
        let line = |row: usize| -> [f32; SIDE] {
            let y = (top + row) as isize + whole_y as isize;
            let samples: [u8; WIDER] = fetch(earlier, left as isize + whole_x as isize, y);
            std::array::from_fn(|at| mix(samples[at].into(), samples[at + 1].into(), x - whole_x))
        };
        let mut below = line(0);
        for (row, sums) in sums.iter_mut().enumerate() {
            let above = std::mem::replace(&mut below, line(row + 1));
            let ends = (mix(a, c, ramp[row]), mix(b, d, ramp[row]));
            for at in 0..SIDE {
                sums[at] += mix(ends.0, ends.1, ramp[at]) * mix(above[at], below[at], y - whole_y);
            }
        }
    }
    let rows = out[top * earlier.stride()..].chunks_mut(earlier.stride());
    rows.zip(sums).fold(false, |changed, (row, sums)| {
        let (old, new) = (&mut row[left..left + SIDE], sums.map(|sum| sum as u8));
        let differs = *old != new;
        old.copy_from_slice(&new);
        changed | differs
    })
}

/// The samples of a row from `x` on. Beyond the plane, the nearest one stands in.
#[inline(always)]
pub(crate) fn fetch<const COUNT: usize>(plane: Plane<'_>, x: isize, y: isize) -> [u8; COUNT] {
    let nearest = |at: isize, side: usize| at.clamp(0, side as isize - 1) as usize;
    let row = plane.row(nearest(y, plane.height()));
    match row.get(x as usize..).and_then(<[u8]>::first_chunk) {
        Some(inside) => *inside,
        None => std::array::from_fn(|at| row[nearest(x + at as isize, row.len())]),
    }
}
