//! A job worked out for each macroblock: what is allowed, and what a bit costs.

use super::PictureJob;
use super::effort::Effort;
use crate::picture::geometry::{GOB_MACROBLOCKS, MAX_MACROBLOCKS};
use crate::picture::{Format, MacroblockIndex, MacroblockSet};
use crate::prediction::Vector;
use crate::quant::Quant;

/// At this quantiser no bit is worth sending.
pub(super) const COARSEST: f32 = 8192.0;

/// The terms of one attempt at a picture. It borrows nothing, so other threads can have a copy.
#[derive(Clone, Debug)]
pub(super) struct Terms {
    format: Format,
    pub intra: MacroblockSet,
    pub leave: MacroblockSet,
    /// Whether each macroblock has a quantiser of its own.
    pub adaptive: bool,
    /// The quantiser that each macroblock should have.
    pub quant: [Quant; MAX_MACROBLOCKS],
    /// The price of a bit in each macroblock, in squared error.
    pub lambda: [f32; MAX_MACROBLOCKS],
    /// The price of predicting one sample from each macroblock, if any has a price.
    taint: Option<[f32; MAX_MACROBLOCKS]>,
}

/// Keeps a factor from the caller finite and positive.
pub(super) fn sane(factor: f32, min: f32, max: f32) -> f32 {
    if factor.is_nan() {
        1.0
    } else {
        factor.clamp(min, max)
    }
}

impl Terms {
    /// The terms of `job` at the fractional quantiser `quant`.
    pub fn new(
        format: Format,
        job: &PictureJob<'_>,
        quant: f32,
        intra: bool,
        effort: &Effort,
    ) -> Self {
        let mut importance = sane(job.importance, 1.0 / 64.0, 64.0);
        if intra {
            importance *= effort.t[3];
        }
        let mut terms = Self {
            format,
            intra: match intra {
                true => MacroblockSet::all(format),
                false => job.intra | job.avoid,
            },
            leave: job.leave,
            adaptive: job.macroblock_importance.is_some(),
            quant: [Quant::MAX; MAX_MACROBLOCKS],
            lambda: [effort.t[0] * quant * quant / importance; MAX_MACROBLOCKS],
            taint: taint(job),
        };
        // The golden ratio spreads the roundings evenly over GOBs and over time.
        let mut dither = f32::from(job.temporal_reference % 32) * 0.382;
        for gob in terms.quant.chunks_mut(GOB_MACROBLOCKS) {
            dither = (dither + 0.618).fract();
            gob.fill(Quant::nearest((quant + 0.99 * dither).floor()));
        }
        let weights = job.macroblock_importance.unwrap_or_default();
        for (i, &weight) in weights.iter().take(MAX_MACROBLOCKS).enumerate() {
            let weight = sane(weight, 1.0 / 64.0, 64.0);
            terms.lambda[i] /= weight;
            terms.quant[i] = Quant::nearest(quant / weight.sqrt());
        }
        terms
    }

    /// What it costs, in squared error, to predict a macroblock with this vector.
    #[inline(always)]
    pub fn penalty(&self, index: MacroblockIndex, vector: Vector) -> f32 {
        match &self.taint {
            Some(taint) => penalty(self.format, taint, index, vector),
            None => 0.0,
        }
    }
}

fn taint(job: &PictureJob<'_>) -> Option<[f32; MAX_MACROBLOCKS]> {
    if job.reference_error.is_none() && job.avoid.is_empty() {
        return None;
    }
    let mut taint = [0.0; MAX_MACROBLOCKS];
    for (taint, &error) in taint
        .iter_mut()
        .zip(job.reference_error.unwrap_or_default())
    {
        *taint = sane(error, 0.0, 255.0 * 255.0);
    }
    for index in job.avoid.iter() {
        taint[index.get()] = f32::INFINITY;
    }
    Some(taint)
}

fn penalty(format: Format, taint: &[f32], index: MacroblockIndex, vector: Vector) -> f32 {
    let (column, row) = index.position(format);
    let overlap = |is_own: bool, part: i8| match is_own {
        true => 16 - part.abs(),
        false => part.abs(),
    };
    let charge = |source: MacroblockIndex| {
        let (x, y) = source.position(format);
        let area =
            f32::from(overlap(x == column, vector.x)) * f32::from(overlap(y == row, vector.y));
        area * taint[source.get()]
    };
    vector.sources(format, index).map(charge).sum()
}
