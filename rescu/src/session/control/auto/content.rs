//! How well the scene conceals: the error that borrowing from an older picture leaves.
//!
//! It is measured on the source, at every distance at once, so it does not depend on the PTDD in
//! force. That keeps the controller's choice from feeding back into its evidence.

use std::collections::VecDeque;

use rescu_codec::{Component, Picture, Size, squared_error};

/// The longest PTDD that is measured.
pub(super) const MAX_DISTANCE: usize = 8;
/// One column of macroblocks is measured in each picture. This stride visits them all, unless it
/// divides their number.
const COLUMN_STRIDE: usize = 7;
/// The measurements are means over about this many pictures.
const MEMORY: f64 = 24.0;

/// The longest part of a vector, in samples.
const RANGE: isize = 15;

/// A vector in whole samples.
#[derive(Clone, Copy, PartialEq)]
struct Vector {
    x: isize,
    y: isize,
}

impl Vector {
    const ZERO: Self = Self { x: 0, y: 0 };
}

pub(super) struct Content {
    /// The macroblocks that lie wholly inside the picture, across and down.
    columns: usize,
    rows: usize,
    /// Newest first.
    history: VecDeque<Picture>,
    column: usize,
    /// For each distance from 1: the mean, and how many pictures it is of.
    errors: [(f64, f64); MAX_DISTANCE],
}

impl Content {
    pub fn new(size: Size) -> Self {
        Self {
            columns: size.width() / 16,
            rows: size.height() / 16,
            history: VecDeque::new(),
            column: size.width() / 32,
            errors: Default::default(),
        }
    }

    /// The squared error per sample of concealing from `distance` pictures back. At a distance not
    /// measured yet, it grows in proportion from the one before.
    pub fn concealment(&self, distance: usize) -> f64 {
        const TYPICAL: f64 = 50.0;
        let measured =
            self.errors[..distance.min(MAX_DISTANCE)].iter().rposition(|(_, count)| *count > 0.0);
        let (error, known) =
            measured.map_or((TYPICAL, 1), |place| (self.errors[place].0, place + 1));
        error * distance as f64 / known as f64
    }

    pub fn measure(&mut self, source: &Picture) {
        let Self { columns, rows, .. } = *self;
        if columns == 0 || rows == 0 {
            return;
        }
        let stride = if columns.is_multiple_of(COLUMN_STRIDE) { 1 } else { COLUMN_STRIDE };
        self.column = (self.column + stride) % columns;
        let mut vectors = vec![Vector::ZERO; rows];
        for (earlier, (mean, count)) in self.history.iter().zip(&mut self.errors) {
            let error = |row, vector| block_error(source, earlier, self.column, row, vector);
            for (row, vector) in vectors.iter_mut().enumerate() {
                *vector = descend(*vector, |vector| error(row, vector));
            }
            let concealed = |row| {
                // A lost packet leaves the receiver with the vectors of a row or two away.
                let borrowed = vectors[if row < 2 { (row + 2) % rows } else { row - 2 }];
                error(row, borrowed).min(error(row, Vector::ZERO))
            };
            *count = (*count + 1.0).min(MEMORY);
            *mean += ((0..rows).map(concealed).sum::<f64>() / rows as f64 - *mean) / *count;
        }

        let mut newest = match self.history.len() {
            MAX_DISTANCE => self.history.pop_back(),
            _ => None,
        };
        newest.get_or_insert_with(|| Picture::with_size(source.size())).clone_from(source);
        self.history.extend(newest);
        self.history.rotate_right(1);
    }
}

/// Walks downhill from the better of `start` and the zero vector.
fn descend(start: Vector, error: impl Fn(Vector) -> f64) -> Vector {
    let better = |best: (Vector, f64), vector| {
        Some((vector, error(vector))).filter(|new| new.1 < best.1).unwrap_or(best)
    };
    let mut best = better((Vector::ZERO, error(Vector::ZERO)), start);
    loop {
        let Vector { x, y } = best.0;
        let around = [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)].map(|(x, y)| Vector { x, y });
        let next = around.into_iter().fold(best, better);
        if next.0 == best.0 {
            return best.0;
        }
        best = next;
    }
}

/// The mean over every fourth line of a macroblock's luma; infinite for a vector that does not fit.
fn block_error(
    source: &Picture,
    earlier: &Picture,
    column: usize,
    row: usize,
    vector: Vector,
) -> f64 {
    let fits = |place: usize, part: isize, side: usize| {
        part.abs() <= RANGE
            && (16 * place).checked_add_signed(part).is_some_and(|start| start + 16 <= side)
    };
    if !fits(column, vector.x, source.size().width())
        || !fits(row, vector.y, source.size().height())
    {
        return f64::INFINITY;
    }
    let (source, earlier) = (source.plane(Component::Y), earlier.plane(Component::Y));
    let of_line = |y: usize| {
        let here = &source.row(y)[16 * column..][..16];
        let x = (16 * column).wrapping_add_signed(vector.x);
        let there = &earlier.row(y.wrapping_add_signed(vector.y))[x..][..16];
        squared_error(here, there)
    };
    [1, 5, 10, 14].map(|line| of_line(16 * row + line)).iter().sum::<u64>() as f64 / 64.0
}
