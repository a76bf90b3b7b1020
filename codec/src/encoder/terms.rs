//! A job worked out for each macroblock: what is allowed, and what a bit costs.

use super::cost::{Cost, FORBIDDEN, UNIT};

use super::history::MEMORY;
use super::{PictureJob, Reference};
use crate::picture::geometry::{GOB_MACROBLOCKS, MAX_MACROBLOCKS};
use crate::picture::{Format, MacroblockIndex, MacroblockSet};
use crate::prediction::Vector;
use crate::quant::Quant;

/// At this quantiser no bit is worth sending.
pub(super) const COARSEST: f32 = 8192.0;

/// The price of a bit where nothing lasts, in squared error over QUANT squared. The usual figure
/// is 0.85. This is above it and lasting content's is below, so that one QUANT can serve both.
const LAMBDA: f32 = 2.5;
/// How many times as much an error counts where content lasts for ever.
const LASTING_WEIGHT: f32 = 7.5;
/// The weight that gets the fractional quantiser itself, where QUANT may vary.
const NOMINAL_WEIGHT: f32 = 2.0;
/// The new squared error, over QUANT squared, at which half a macroblock's content counts as lost.
const UPHEAVAL: f32 = 20.0;

/// The terms of one attempt at a picture. It borrows nothing, so other threads can have a copy.
#[derive(Clone, Debug)]
pub(super) struct Terms {
    format: Format,
    pub intra: MacroblockSet,
    pub leave: MacroblockSet,
    /// Whether each macroblock has a quantiser of its own.
    adaptive: bool,
    pub heirs: u32,
    /// [`UPHEAVAL`] at this quantiser.
    upheaval: f32,
    /// The quantiser that each macroblock should have.
    pub quant: [Quant; MAX_MACROBLOCKS],
    /// The price of a bit in each macroblock.
    pub lambda: [Cost; MAX_MACROBLOCKS],
    /// The price of predicting one sample from each macroblock, if any has a price.
    taint: Option<[f32; MAX_MACROBLOCKS]>,
}

/// Keeps a factor from the caller finite and positive.
pub(super) fn sane(factor: f32, min: f32, max: f32) -> f32 {
    if factor.is_nan() { 1.0 } else { factor.clamp(min, max) }
}

impl Terms {
    /// The terms of `job` at the fractional quantiser `quant`.
    pub fn new(
        format: Format,
        job: &PictureJob<'_>,
        quant: f32,
        reference: Option<&Reference>,
    ) -> Self {
        let squared = UNIT as f32 * quant * quant;
        let mut terms = Self {
            format,
            intra: match reference {
                Some(_) => job.intra | job.avoid,
                None => MacroblockSet::all(format),
            },
            leave: job.leave,
            adaptive: job.fine_quant.is_some(),
            heirs: job.heirs,
            upheaval: UPHEAVAL * squared,
            quant: [Quant::nearest(quant); MAX_MACROBLOCKS],
            lambda: [0; MAX_MACROBLOCKS],
            taint: taint(job),
        };
        let lambda = LAMBDA * squared / sane(job.importance, 1.0 / 64.0, 64.0);
        let bonus = (LASTING_WEIGHT - 1.0) * (job.heirs as f32 / MEMORY).min(1.0);
        for i in 0..format.macroblock_count() {
            // An intra picture has no past to judge by, and most of what it shows will last.
            let persistence = reference.map_or(1.0, |reference| reference.history[i].persistence);
            let weight = 1.0 + bonus * persistence;
            terms.lambda[i] = ((lambda / weight) as i32).max(1).into();
            if terms.adaptive {
                terms.quant[i] =
                    Quant::nearest(quant * (NOMINAL_WEIGHT / weight).sqrt() + dither(job, i));
            }
        }
        terms
    }

    /// The quantiser for a macroblock that follows `in_force`. MQUANT costs about nine bits, which
    /// a small change does not earn back.
    pub fn quant_after(&self, index: MacroblockIndex, in_force: Option<Quant>) -> Quant {
        let wanted = self.quant[index.get()];
        let is_near = |quant: &Quant| 4 * quant.get().abs_diff(wanted.get()) <= wanted.get();
        in_force.filter(|_| self.adaptive).filter(is_near).unwrap_or(wanted)
    }

    /// The share of a macroblock's content that carries on from the reference, when its best
    /// prediction has `innovation` more squared error than the reference had.
    pub fn share_kept(&self, innovation: Cost) -> f32 {
        self.upheaval / (self.upheaval + innovation.max(0) as f32)
    }

    /// What it costs to predict a macroblock with this vector.
    #[inline(always)]
    pub fn penalty(&self, index: MacroblockIndex, vector: Vector) -> Cost {
        match &self.taint {
            Some(taint) => penalty(self.format, taint, index, vector),
            None => 0,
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
    for (taint, &error) in taint.iter_mut().zip(job.reference_error.unwrap_or_default()) {
        *taint = sane(error, 0.0, 255.0 * 255.0);
    }
    for index in job.avoid.iter() {
        taint[index.get()] = f32::INFINITY;
    }
    Some(taint)
}

fn penalty(format: Format, taint: &[f32], index: MacroblockIndex, vector: Vector) -> Cost {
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
    let penalty: f32 = vector.sources(format, index).map(charge).sum();
    ((penalty * UNIT as f32) as Cost).min(FORBIDDEN)
}
