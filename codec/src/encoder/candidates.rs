//! The predictions that are considered for one macroblock.

use super::scene::Scene;
use crate::dsp::{Kernels, Site, Tile, dispatch};
use crate::macroblock::BLOCKS;
use crate::picture::{MacroblockIndex, specialise};
use crate::prediction::{Prediction, Vector};

pub(super) const MAX_CANDIDATES: usize = 32;

/// A prediction, made and measured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub samples: Tile,
    pub prediction: Prediction,
    /// The squared error of each block.
    pub errors: [i32; BLOCKS],
}

impl Candidate {
    pub fn error(&self) -> f32 {
        self.errors.iter().sum::<i32>() as f32
    }
}

/// A macroblock of the source, and the predictions so far.
#[derive(Debug)]
pub(super) struct Candidates {
    pub source: Tile,
    index: MacroblockIndex,
    list: [Candidate; MAX_CANDIDATES],
    len: usize,
}

impl Candidates {
    pub fn new() -> Self {
        let blank = Candidate {
            samples: Tile::ZERO,
            prediction: Prediction::Intra,
            errors: [0; BLOCKS],
        };
        Self {
            source: Tile::ZERO,
            index: MacroblockIndex::default(),
            list: [blank; MAX_CANDIDATES],
            len: 0,
        }
    }

    pub fn all(&self) -> &[Candidate] {
        &self.list[..self.len]
    }

    /// Turns to another macroblock. Its first candidate is what skipping it would show.
    pub fn start(&mut self, scene: &Scene<'_>, index: MacroblockIndex) -> &Candidate {
        (self.index, self.len) = (index, 0);
        let format = scene.source.format();
        dispatch!(scene.level, kernels => {
            specialise!(format => {
                let site = Site::new(format, index);
                self.source = site.load(scene.source.as_bytes());
                self.list[0].samples = site.load(scene.reference.picture.as_bytes());
            });
            self.measure(kernels, Prediction::STILL)
        });
        &self.list[0]
    }

    /// Adds the predictions with this vector, with and without the filter.
    pub fn add_vector(&mut self, scene: &Scene<'_>, vector: Vector) {
        let filtered = Prediction::Inter {
            vector,
            filter: true,
        };

        let (format, reference) = (scene.source.format(), scene.reference.picture.as_bytes());
        dispatch!(scene.level, kernels => {
            let mut last = 0;
            if vector != Vector::ZERO {
                last = self.len;
                self.list[last].samples = specialise!(format => {
                    Site::new(format, self.index).displaced(vector).load(reference)
                });
                self.measure(kernels, Prediction::Inter { vector, filter: false });
            }
            let (made, free) = self.list.split_at_mut(self.len);
            kernels.filter(&made[last].samples, &mut free[0].samples);
            self.measure(kernels, filtered)
        });
    }

    /// Adds intra, which predicts zeros. Returns each block's squared error about its mean.
    pub fn add_intra(&mut self, scene: &Scene<'_>) -> [i32; BLOCKS] {
        let intra = self.len;
        let sums = dispatch!(scene.level, kernels => {
            self.list[intra].samples = Tile::ZERO;
            self.measure(kernels, Prediction::Intra);
            kernels.sums(&self.source)
        });
        std::array::from_fn(|block| self.list[intra].errors[block] - sums[block].pow(2) / 64)
    }

    /// Completes the next candidate, whose samples are in place.
    #[inline(always)]
    fn measure(&mut self, kernels: impl Kernels, prediction: Prediction) {
        let candidate = &mut self.list[self.len];
        candidate.prediction = prediction;
        candidate.errors = kernels.squared_errors(&self.source, &candidate.samples);
        self.len += 1;
    }
}

/// Roughly what blocks with these squared errors will cost. Up to some bits' worth a block is
/// left as it is; beyond that, bits buy the error off ever more cheaply.
pub(super) fn estimate(errors: &[i32; BLOCKS], lambda: f32) -> f32 {
    let knee = 20.0 * lambda;
    let costs = errors.map(|error| {
        let error = error as f32;
        let kept = if error < knee { error } else { knee };
        2.0 * (kept * error).sqrt() - kept
    });
    costs.iter().sum()
}
