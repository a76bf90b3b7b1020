//! Guesses at the macroblocks that are missing.
//!
//! Every guess reads only received macroblocks and an earlier picture, never another guess. That
//! keeps the result independent of the order in which packets arrived.

use rescu_codec::{
    Component, Grid, Hypothesis, Picture, Position, Region, Shift, Size, absolute_error,
};

/// How a receiver fills in what is missing at display time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Concealment {
    /// With the same place in the picture before.
    Copy,
    /// With the parts of an earlier picture that best continue the received neighbours and the
    /// motion so far.
    #[default]
    Motion,
}

/// How far to look for a received neighbour, in macroblocks. A lost GOB of H.261 is three high.
const REACH: isize = 3;
/// The depth, in samples, of the strip of each neighbour that is compared.
const STRIP: usize = 4;
/// How far a guess trusts no motion, a received neighbour's, and the macroblock's own so far, beside
/// the 1 of a neighbour's so far.
const STILL_TRUST: f32 = 0.4;
const NEIGHBOUR_TRUST: f32 = 4.0;
const OWN_TREND_TRUST: f32 = 5.0;
/// A [mismatch](Evidence::mismatch) well below this says nothing.
const USUAL_MISMATCH: f32 = 5.0;
/// Motion is not carried on for more samples than this.
const LONGEST_SHIFT: f32 = 128.0;

/// The strip of a received macroblock that faces a missing one.
#[derive(Clone, Copy)]
struct Strip {
    macroblock: Position,
    x: usize,
    y: usize,
    width: usize,
    height: usize,
    weight: f32,
}

/// What is known of a picture with missing macroblocks. Speeds are shifts for one picture interval.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    /// Only the received macroblocks are read, here and in `speeds`.
    pub samples: &'a Picture,
    pub speeds: &'a Grid<Shift>,
    pub received: &'a Region,
    /// The speeds just before this picture.
    pub trend: &'a Grid<Shift>,
    /// The picture to conceal from, and how many intervals earlier it is.
    pub earlier: (&'a Picture, f32),
}

/// The ways in which a missing macroblock may have moved, weighed by how likely they are.
///
/// Their mean has less error than the likeliest alone. It is sharp where they agree and blurred
/// where they do not, and it changes smoothly from one macroblock to the next.
pub(super) struct Guess {
    pub hypotheses: Vec<Hypothesis>,
    pub speed: Shift,
}

impl Guess {
    pub fn new(concealment: Concealment, evidence: Evidence<'_>, position: Position) -> Self {
        let mut hypotheses = vec![Hypothesis { shift: Shift::ZERO, weights: [STILL_TRUST; 4] }];
        let distance = evidence.earlier.1;
        if concealment == Concealment::Motion {
            let size = evidence.samples.size();
            let strips = strips(size, position, evidence.received);
            let mut propose = |speed: Shift, origin: Position, trust: f32| {
                let weights = nearness(origin, position).map(|nearness| trust * nearness);
                add(&mut hypotheses, Hypothesis { shift: speed.times(distance), weights });
            };
            for strip in strips.iter().flatten() {
                propose(evidence.speeds[strip.macroblock], strip.macroblock, NEIGHBOUR_TRUST);
            }
            for step in (-1..=1).flat_map(|down| (-1..=1).map(move |right| (right, down))) {
                let Some(origin) = position.beside(size, step) else { continue };
                let trust = if step == (0, 0) { OWN_TREND_TRUST } else { 1.0 };
                propose(evidence.trend[origin], origin, trust);
            }
            if hypotheses.len() > 1 {
                for Hypothesis { shift, weights } in &mut hypotheses {
                    let fit = (USUAL_MISMATCH + evidence.mismatch(&strips, *shift)).powi(-2);
                    *weights = weights.map(|weight| weight * fit);
                }
            }
        }

        let total = |corner: usize| hypotheses.iter().map(|it| it.weights[corner]).sum::<f32>();
        let (totals, mut speed) = ([0, 1, 2, 3].map(total), Shift::ZERO);
        for Hypothesis { shift, weights } in &mut hypotheses {
            *weights = std::array::from_fn(|corner| weights[corner] / totals[corner]);
            let part = shift.times(weights.iter().sum::<f32>() / 4.0 / distance);
            speed = Shift { x: speed.x + part.x, y: speed.y + part.y };
        }
        Self { hypotheses, speed }
    }
}

/// Adds a hypothesis, or its weight to one that is the same to a quarter of a sample.
fn add(hypotheses: &mut Vec<Hypothesis>, new: Hypothesis) {
    let round = |part: f32| (4.0 * part.clamp(-LONGEST_SHIFT, LONGEST_SHIFT)).round() / 4.0;
    let shift = Shift { x: round(new.shift.x), y: round(new.shift.y) };
    match hypotheses.iter_mut().find(|old| old.shift == shift) {
        Some(old) => old.weights = std::array::from_fn(|it| old.weights[it] + new.weights[it]),
        None => hypotheses.push(Hypothesis { shift, ..new }),
    }
}

/// How much the motion at `origin` says about each corner of the macroblock at `position`.
fn nearness(origin: Position, position: Position) -> [f32; 4] {
    let apart =
        |from: usize, to: usize, far_side: u8| from as f32 + 0.5 - to as f32 - f32::from(far_side);
    [0, 1, 2, 3].map(|corner| {
        let x = apart(origin.column(), position.column(), corner % 2);
        let y = apart(origin.row(), position.row(), corner / 2);
        0.5 / (x * x + y * y)
    })
}

/// The strip of the nearest received macroblock on each side of a missing one.
fn strips(size: Size, position: Position, received: &Region) -> [Option<Strip>; 4] {
    [(0, -1), (0, 1), (-1, 0), (1, 0)].map(|(right, down)| {
        (1..=REACH).find_map(|distance| {
            let macroblock = position.beside(size, (right * distance, down * distance))?;
            received.contains(macroblock).then_some(Strip {
                macroblock,
                x: 16 * macroblock.column() + if right < 0 { 16 - STRIP } else { 0 },
                y: 16 * macroblock.row() + if down < 0 { 16 - STRIP } else { 0 },
                width: if right == 0 { 16 } else { STRIP },
                height: if down == 0 { 16 } else { STRIP },
                weight: 1.0 / (distance * distance) as f32,
            })
        })
    })
}

impl Evidence<'_> {
    /// How badly a shift predicts the strips: the mean absolute difference in each, weighed.
    fn mismatch(&self, strips: &[Option<Strip>], shift: Shift) -> f32 {
        let (current, earlier) =
            (self.samples.plane(Component::Y), self.earlier.0.plane(Component::Y));
        let moved = |at: usize, by: f32, last: usize| {
            at.saturating_add_signed(by.round() as isize).min(last)
        };
        let of_strip = |strip: &Strip| {
            let x = moved(strip.x, shift.x, earlier.width() - strip.width);
            let y = moved(strip.y, shift.y, earlier.height() - strip.height);
            let of_row = |row| {
                let here = &current.row(strip.y + row)[strip.x..][..strip.width];
                let there = &earlier.row(y + row)[x..][..strip.width];
                absolute_error(here, there)
            };
            strip.weight * (0..strip.height).map(of_row).sum::<u32>() as f32 / (16 * STRIP) as f32
        };
        strips.iter().flatten().map(of_strip).sum()
    }
}

/// Fills a missing macroblock from the received ones above and below it: all that can be done in a
/// picture with no earlier one.
pub(super) fn interpolate(picture: &mut Picture, position: Position, received: &Region) {
    let whole = picture.size();
    let (column, row) = (position.column(), position.row());
    let is_received =
        |row: &usize| Position::at(whole, column, *row).is_some_and(|at| received.contains(at));
    let above = (0..row).rev().find(is_received);
    let below = (row + 1..whole.rows()).find(is_received);

    for component in Component::ALL {
        let size = if component == Component::Y { 16 } else { 8 };
        let stride = size * whole.columns();
        let samples = picture.plane_mut(component);
        let (top, bottom) = (above.map(|row| size * row + size - 1), below.map(|row| size * row));
        for y in size * row..size * (row + 1) {
            for x in size * column..size * (column + 1) {
                let at = |y: usize| usize::from(samples[y * stride + x]);
                samples[y * stride + x] = match (top, bottom) {
                    (Some(top), Some(bottom)) => {
                        (at(top) * (bottom - y) + at(bottom) * (y - top)) / (bottom - top)
                    }
                    (Some(only), None) | (None, Some(only)) => at(only),
                    (None, None) => 128,
                } as u8;
            }
        }
    }
}
