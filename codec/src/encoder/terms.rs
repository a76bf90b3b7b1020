//! A job worked out for each macroblock: what is allowed, and what a bit costs.

use super::effort::Effort;
use super::history::MEMORY;
use super::{PictureJob, Reference};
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
    pub heirs: u32,
    /// The new squared error in a macroblock at which half its content counts as lost.
    upheaval: f32,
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
        reference: Option<&Reference>,
        effort: &Effort,
    ) -> Self {
        let t = &effort.t;
        let mut terms = Self {
            format,
            intra: match reference {
                Some(_) => job.intra | job.avoid,
                None => MacroblockSet::all(format),
            },
            leave: job.leave,
            adaptive: job.fine_quant.is_some() || job.macroblock_importance.is_some(),
            heirs: job.heirs,
            upheaval: t[7] * quant * quant,
            quant: [Quant::nearest(quant); MAX_MACROBLOCKS],
            lambda: [0.0; MAX_MACROBLOCKS],
            taint: taint(job),
        };
        let lambda = t[0] * quant * quant / sane(job.importance, 1.0 / 64.0, 64.0);
        let bonus = t[6] * (job.heirs as f32 / MEMORY).min(1.0);
        let given = job.macroblock_importance.unwrap_or_default();
        for i in 0..format.macroblock_count() {
            // An intra picture has no past to judge by, and most of what it shows will last.
            let persistence = reference.map_or(1.0, |reference| reference.history[i].persistence);
            let lasting = 1.0 + bonus * persistence;
            let given = given
                .get(i)
                .map_or(1.0, |&weight| sane(weight, 1.0 / 64.0, 64.0));
            terms.lambda[i] = lambda / (lasting * given);
            if terms.adaptive {
                let weight = job.fine_quant.map_or(1.0, |_| lasting / t[16]) * given;
                terms.quant[i] = Quant::nearest(quant / weight.sqrt() + dither(job, i));
            }
        }
        terms
    }

    /// The share of a macroblock's content that carries on from the reference, when its best
    /// prediction has `innovation` more squared error than the reference had.
    pub fn share_kept(&self, innovation: f32) -> f32 {
        self.upheaval / (self.upheaval + innovation.max(0.0))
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

/// From -0.5 to 0.5, the same across a GOB, and spread evenly over GOBs and over time. It makes
/// the bits follow a fractional quantiser smoothly.
fn dither(job: &PictureJob<'_>, macroblock: usize) -> f32 {
    let turn = 5 * (macroblock / GOB_MACROBLOCKS) + 3 * usize::from(job.temporal_reference % 32);
    ((turn % 13) as f32 - 6.0) / 13.0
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
