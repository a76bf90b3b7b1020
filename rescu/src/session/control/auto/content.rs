//! What the scene is like: how fast it drifts away from an older picture, and how well it conceals.
//!
//! It is measured on the source, at every distance at once, so it does not depend on the PTDD in
//! force. That keeps the controller's choice from feeding back into its evidence.

use std::collections::VecDeque;

use rescu_codec::{Component, Format, MacroblockIndex, Picture, Vector};

/// The longest PTDD that is measured.
pub(super) const MAX_DISTANCE: usize = 8;
/// One column of macroblocks is measured in each picture. This stride visits them all.
const COLUMN_STRIDE: usize = 7;
/// The measurements are means over about this many pictures.
const MEMORY: f64 = 24.0;

/// A picture against one that is some distance before it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drift {
    /// The bits that predicting costs, up to a factor.
    pub cost: f64,

    /// The squared error per sample that concealing leaves.
    pub concealment: f64,
}

pub(super) struct Content {
    format: Format,
    /// Newest first.
    history: VecDeque<Picture>,
    column: usize,
    /// For each distance from 1: the mean, and how many pictures it is of.
    drifts: [(Drift, f64); MAX_DISTANCE],
}

impl Content {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            history: VecDeque::new(),
            column: format.columns() / 2,
            drifts: Default::default(),
        }
    }

    /// The drift over `distance` pictures. A distance not measured yet grows from the one before.
    pub fn drift(&self, distance: usize) -> Drift {
        const TYPICAL: Drift = Drift {
            cost: 1.0,

            concealment: 50.0,
        };
        let measured = self.drifts[..distance.min(MAX_DISTANCE)]
            .iter()
            .rposition(|(_, count)| *count > 0.0);
        let (drift, known) =
            measured.map_or((TYPICAL, 1), |place| (self.drifts[place].0, place + 1));
        let beyond = distance as f64 / known as f64;
        Drift {
            cost: drift.cost * beyond.sqrt(),

            concealment: drift.concealment * beyond,
        }
    }

    /// The bits that predicting over `distance` pictures takes, against predicting over one.
    pub fn relative_cost(&self, distance: usize) -> f64 {
        /// Stands for the bits that go on refining what has not changed.
        const UPKEEP: f64 = 0.3;
        let measured = (self.drift(distance).cost + UPKEEP) / (self.drift(1).cost + UPKEEP);
        // The measurement is rough, and most video is near the same power law: trust each by half.
        (measured * (distance as f64).powf(0.3)).sqrt()
    }

    /// Takes in a source picture. `mse` is the error that coding leaves at present.
    pub fn measure(&mut self, source: &Picture, mse: f64) {
        self.column = (self.column + COLUMN_STRIDE) % self.format.columns();
        let rows = self.format.rows();
        let mut vectors = vec![Vector::ZERO; rows];
        for (earlier, (mean, count)) in self.history.iter().zip(&mut self.drifts) {
            let error = |row, vector| squared_error(source, earlier, self.column, row, vector);
            let mut sample = Drift::default();
            for (row, vector) in vectors.iter_mut().enumerate() {
                let (best, least) = descend(*vector, |vector| error(row, vector));
                *vector = best;
                // Rate-distortion theory: only what exceeds the coding error costs many bits.
                sample.cost += (least / mse).ln_1p() / rows as f64;
            }
            for row in 0..rows {
                // A lost packet leaves the receiver with the vectors of a row or two away.
                let borrowed = vectors[if row < 2 { row + 2 } else { row - 2 }];
                sample.concealment +=
                    error(row, borrowed).min(error(row, Vector::ZERO)) / rows as f64;
            }
            *count = (*count + 1.0).min(MEMORY);
            mean.cost += (sample.cost - mean.cost) / *count;
            mean.concealment += (sample.concealment - mean.concealment) / *count;
        }

        let mut newest = match self.history.len() {
            MAX_DISTANCE => self.history.pop_back(),
            _ => None,
        };
        newest
            .get_or_insert_with(|| Picture::new(self.format))
            .clone_from(source);
        self.history.extend(newest);
        self.history.rotate_right(1);
    }
}

/// Walks downhill from the better of `start` and the zero vector.
fn descend(start: Vector, error: impl Fn(Vector) -> f64) -> (Vector, f64) {
    let better = |best: (Vector, f64), vector| {
        Some((vector, error(vector)))
            .filter(|new| new.1 < best.1)
            .unwrap_or(best)
    };
    let mut best = better((Vector::ZERO, error(Vector::ZERO)), start);
    loop {
        let Vector { x, y } = best.0;
        let around = [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)].map(|(x, y)| Vector { x, y });
        let next = around.into_iter().fold(best, better);
        if next.0 == best.0 {
            return best;
        }
        best = next;
    }
}

/// The mean over every fourth line of a macroblock's luma; infinite for a vector that does not fit.
fn squared_error(
    source: &Picture,
    earlier: &Picture,
    column: usize,
    row: usize,
    vector: Vector,
) -> f64 {
    let format = source.format();
    if !vector.fits(format, MacroblockIndex::at(format, column, row)) {
        return f64::INFINITY;
    }
    let (source, earlier) = (source.plane(Component::Y), earlier.plane(Component::Y));
    let of_line = |y: usize| {
        let here = &source.row(y)[16 * column..][..16];
        let x = (16 * column).wrapping_add_signed(vector.x.into());
        let there = &earlier.row(y.wrapping_add_signed(vector.y.into()))[x..][..16];
        here.iter()
            .zip(there)
            .map(|(a, b)| u32::from(a.abs_diff(*b)).pow(2))
            .sum::<u32>()
    };
    f64::from(
        [1, 5, 10, 14]
            .map(|line| of_line(16 * row + line))
            .iter()
            .sum::<u32>(),
    ) / 64.0
}
