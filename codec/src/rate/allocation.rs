//! How much finer a picture deserves to be for the pictures that predict from it.

use super::model::Mean;
use super::{Role, tune};
use crate::{CodedPicture, Format, Prediction};

/// Measures how much of a picture lives on in those that predict from it.
#[derive(Clone, Debug)]
pub(super) struct Allocation {
    macroblocks: f64,
    survival: Mean,
}

impl Allocation {
    pub fn new(format: Format) -> Self {
        Self {
            macroblocks: format.macroblock_count() as f64,
            survival: Mean::default(),
        }
    }

    /// The QUANT of non-periodic pictures over that of periodic ones.
    pub fn ratio(&self, period: f64) -> f64 {
        let survival = self.survival.get().unwrap_or(0.6);
        let importance = (1.0 + (period - 1.0) * survival) / (1.0 - tune("KEEP", 0.8) * survival);
        importance.powf(tune("ALPHA", 0.33))
    }

    pub fn learn(&mut self, role: Role, coded: &CodedPicture, memory: f64) {
        if role != Role::Periodic {
            return;
        }
        let (mut start, mut renewed) = (0, 0.0);
        let half = tune("HALF", 60.0);
        for macroblock in coded.macroblocks() {
            let bits = (macroblock.end - std::mem::replace(&mut start, macroblock.end)) as f64;
            renewed += if macroblock.prediction == Prediction::Intra {
                1.0
            } else {
                bits / (bits + half)
            };
        }
        self.survival.add(1.0 - renewed / self.macroblocks, memory);
    }
}
