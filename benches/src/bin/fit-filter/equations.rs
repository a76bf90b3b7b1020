//! Least squares for the weights of one plane.

use rescu_codec::Plane;
use rescu_codec::post_filter::{Run, UNIT, WEIGHTS};

/// Pulls the weights of rare classes towards 0. It is in units of one picture's squared error.
const RIDGE: f64 = 0.002;
/// One sample in this many is used. It shares no factor with the size of a block.
const SAMPLING: usize = 5;

/// The normal equations: a row for each weight, which ends with the right-hand side.
pub struct Equations(Vec<[f64; WEIGHTS + 1]>);

impl Equations {
    pub fn new() -> Self {
        Self(vec![[0.0; WEIGHTS + 1]; WEIGHTS])
    }

    /// Asks that the terms of `run` add up to `source` less `decoded`, with this `importance`.
    pub fn add(&mut self, run: &Run<'_>, [source, decoded]: [Plane<'_>; 2], importance: f64) {
        let pairs = source.row(run.y).iter().zip(decoded.row(run.y)).skip(run.x);
        for (terms, (&wanted, &found)) in
            run.samples().zip(pairs).skip(run.y % SAMPLING).step_by(SAMPLING)
        {
            for (index, value) in terms {
                let (equation, value) = (&mut self.0[index], importance * f64::from(value));
                terms.iter().for_each(|&(other, by)| equation[other] += value * f64::from(by));
                equation[WEIGHTS] += value * (f64::from(wanted) - f64::from(found));
            }
        }
    }

    /// Gaussian elimination, which needs no pivoting here. Each weight is rounded as it is found, so
    /// that the rest make up for it.
    pub fn solve(mut self) -> [i16; WEIGHTS] {
        self.0.iter_mut().enumerate().for_each(|(index, row)| row[index] += RIDGE);
        for index in 0..WEIGHTS {
            let pivot = self.0[index];
            for row in &mut self.0[index + 1..] {
                let factor = row[index] / pivot[index];
                row.iter_mut().zip(pivot).for_each(|(value, by)| *value -= factor * by);
            }
        }
        let (mut weights, unit) = ([0; WEIGHTS], f64::from(UNIT));
        for (index, row) in self.0.iter().enumerate().rev() {
            let known: f64 = row.iter().zip(weights).map(|(by, it)| by * f64::from(it)).sum();
            let weight = (unit * row[WEIGHTS] - known) / row[index];
            weights[index] = weight.round().clamp(-unit, unit) as i16;
        }
        weights
    }
}
