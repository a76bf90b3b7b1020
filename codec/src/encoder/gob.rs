//! Deciding the macroblocks of one GOB. GOBs do not depend on each other, so they can be decided
//! in any order and on any thread.

use super::effort::Effort;
use super::motion::Quest;
use super::reference::{History, Reference};
use super::shortlist::Shortlist;
use super::terms::Terms;
use super::trellis::{Quantiser, Trellis};
use super::trial::{Candidate, LEAST_INTRA_BITS, Outcome, Trial};
use crate::dsp::{Kernels, SimdLevel, Site, Tile, dispatch};
use crate::macroblock::{BLOCKS, Pattern};
use crate::picture::geometry::{GOB_COLUMNS, GOB_MACROBLOCKS};
use crate::picture::{MacroblockIndex, Picture, specialise};
use crate::prediction::{Prediction, Vector};
use crate::quant::Quant;
use crate::syntax::Resume;
use crate::syntax::codes::MacroblockType;
use crate::syntax::levels::Quantised;
use crate::syntax::write::{address_code, vector_code};

/// Everything that the decisions about a picture rest on.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub level: SimdLevel,
    pub effort: &'a Effort,
    pub terms: &'a Terms,
    pub source: &'a Picture,
    /// Not read where the terms demand intra.
    pub reference: &'a Reference,
}

const CANDIDATES: usize = 40;

/// The decisions about one GOB.
#[derive(Debug)]
pub(super) struct GobPlan {
    /// GQUANT.
    pub quant: Quant,
    pub history: [History; GOB_MACROBLOCKS],
    /// One more than there are macroblocks: the winner of a trial trades places with the spare.
    slots: [Quantised; GOB_MACROBLOCKS + 1],
    slot_of: [u8; GOB_MACROBLOCKS + 1],
    candidates: [Candidate; CANDIDATES],
    trellis: Trellis,
}

const SPARE: usize = GOB_MACROBLOCKS;

impl GobPlan {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            quant: Quant::MAX,
            history: [History::default(); GOB_MACROBLOCKS],
            slots: [Quantised::SKIPPED; GOB_MACROBLOCKS + 1],
            slot_of: std::array::from_fn(|i| i as u8),
            candidates: [Candidate {
                samples: Tile::ZERO,
                prediction: Prediction::Intra,
                errors: [0; BLOCKS],
            }; CANDIDATES],
            trellis: Trellis::new(),
        })
    }

    #[inline(always)]
    pub fn macroblock(&self, place: usize) -> &Quantised {
        &self.slots[usize::from(self.slot_of[place])]
    }

    /// Decides GOB `gob`, counted from 0 in coding order.
    pub fn decide(&mut self, scene: &Scene<'_>, gob: usize) {
        dispatch!(scene.level, kernels => self.decide_with(kernels, scene, gob));
    }

    #[inline(always)]
    fn decide_with(&mut self, kernels: impl Kernels, scene: &Scene<'_>, gob: usize) {
        let first = gob * GOB_MACROBLOCKS;
        self.quant = scene.terms.quant[first];
        self.history
            .copy_from_slice(&scene.reference.history[first..][..GOB_MACROBLOCKS]);
        let mut state = Resume::start(0, self.quant);
        let mut in_force = None;
        for place in 0..GOB_MACROBLOCKS {
            let index = MacroblockIndex::new(first + place);
            self.decide_macroblock(kernels, scene, index, place, &state, in_force);
            let chosen = self.macroblock(place);
            if chosen.is_skipped() {
                continue;
            }
            let (prediction, quant) = (chosen.prediction, chosen.quant);
            if chosen.pattern != Pattern::NONE && in_force.replace(quant).is_none() {
                self.quant = quant;
            }
            (state.address, state.vector) = (place as u8 + 1, prediction.vector());
            let run = &mut self.history[place].inter_run;
            *run = if prediction == Prediction::Intra {
                0
            } else {
                *run + 1
            };
        }
    }

    #[inline(always)]
    fn decide_macroblock(
        &mut self,
        kernels: impl Kernels,
        scene: &Scene<'_>,
        index: MacroblockIndex,
        place: usize,
        state: &Resume,
        in_force: Option<Quant>,
    ) {
        let (effort, terms, format) = (scene.effort, scene.terms, scene.source.format());
        let skipped = &mut self.slots[usize::from(self.slot_of[place])];
        (skipped.prediction, skipped.pattern) = (Prediction::STILL, Pattern::NONE);
        let must_be_intra = terms.intra.contains(index);
        if !must_be_intra && terms.leave.contains(index) {
            return;
        }
        let lambda = terms.lambda[index.get()];
        let reference = scene.reference.picture.as_bytes();
        let source = specialise!(format => Site::new(format, index).load(scene.source.as_bytes()));
        let address = place as u8 + 1;
        let predictor = state.predictor(address);
        let address_bits = address_code(address - state.address).len as f32 - effort.t[2];
        let mut best = Outcome {
            cost: f32::INFINITY,
            error: 0.0,
        };
        let mut list = Shortlist::<(u8, f32), 24>::new(effort.trials, (0, 0.0));
        let knee = effort.t[1] * lambda;
        let mut count = 0;

        if !must_be_intra {
            let still = &mut self.candidates[0];
            still.samples = specialise!(format => Site::new(format, index).load(reference));
            still.prediction = Prediction::STILL;
            still.errors = kernels.squared_errors(&source, &still.samples);
            let error = still.errors.iter().sum::<i32>() as f32;
            let penalty = terms.penalty(index, Vector::ZERO);
            best = Outcome {
                cost: error + penalty,
                error,
            };
            let history = &mut self.history[place];
            let settled = if lambda > 0.8 * history.lambda {
                history.error + effort.settled * lambda
            } else {
                0.0
            };
            if best.cost < settled.max(6.0 * lambda) {
                history.motion = Vector::ZERO;
                return;
            }
            count = 1;
            if !history.is_due(index) {
                let extra = penalty + lambda * address_bits;
                list.offer(estimate(&still.errors, knee) + extra, (0, extra));
                let (column, row) = index.position(format);
                let earlier = |column: usize, row: usize| {
                    let at = MacroblockIndex::at(
                        format,
                        column.min(format.columns() - 1),
                        row.min(format.rows() - 1),
                    );
                    scene.reference.history[at.get()].motion
                };
                let above = match place.checked_sub(GOB_COLUMNS) {
                    Some(above) => [self.history[above].motion, self.history[above + 1].motion],
                    None => [earlier(column, row.saturating_sub(1)), Vector::ZERO],
                };
                let hints = [
                    predictor,
                    Vector::ZERO,
                    self.history[place.saturating_sub(1)].motion,
                    self.history[place].motion,
                    above[0],
                    above[1],
                    earlier(column + 1, row),
                    earlier(column, row + 1),
                ];
                let quest = Quest {
                    source: &source,
                    reference: &scene.reference.picture,
                    index,
                    predictor,
                    hints: &hints,
                    lambda: effort.t[4] * lambda.sqrt(),
                };
                let found = quest.run(kernels, effort);
                self.history[place].motion = found.best().1;
                let mut vectors = [Vector::ZERO; 18];
                let mut n = 0;
                for &(_, v) in found.items() {
                    vectors[n] = v;
                    n += 1;
                }
                if effort.trials > 2 {
                    for v in [predictor, Vector::ZERO] {
                        if v.fits(format, index) && !vectors[..n].contains(&v) {
                            vectors[n] = v;
                            n += 1;
                        }
                    }
                }
                for &vector in &vectors[..n] {
                    let bits = address_bits + vector_code(vector, predictor).len as f32;
                    let extra = terms.penalty(index, vector) + lambda * bits;
                    let mut samples = specialise!(format => Site::new(format, index).displaced(vector).load(reference));
                    for filter in [false, true] {
                        if filter {
                            kernels.filter(&mut samples);
                        } else if vector == Vector::ZERO {
                            continue;
                        }
                        let prediction = Prediction::Inter { vector, filter };
                        let errors = kernels.squared_errors(&source, &samples);
                        self.candidates[count] = Candidate {
                            samples,
                            prediction,
                            errors,
                        };
                        let kind = MacroblockType::of(prediction, true, false).bits() as f32;
                        list.offer(
                            estimate(&errors, knee) + extra + lambda * kind,
                            (count as u8, extra),
                        );
                        count += 1;
                    }
                }
            }
        }

        let wanted = terms.quant[index.get()];
        let is_near = |quant: &Quant| {
            terms.adaptive && 4 * quant.get().abs_diff(wanted.get()) <= wanted.get()
        };
        let trial = Trial {
            source: &source,
            quantiser: Quantiser::new(
                in_force.filter(is_near).unwrap_or(wanted),
                lambda,
                effort.worth,
            ),
            in_force,
            faint: effort.faint * lambda,
            worth: effort.worth,
        };
        let limit = list.best().0 + effort.margin * lambda;
        let mut queue = list.items().iter().take_while(|item| item.0 <= limit);
        let mut intra_tried = false;
        loop {
            let (number, extra) = match queue.next() {
                Some(&(_, (number, extra))) => (usize::from(number), extra),
                None if intra_tried || best.cost < lambda * LEAST_INTRA_BITS => break,
                None => {
                    intra_tried = true;
                    let errors = kernels.squared_errors(&source, &Tile::ZERO);
                    let sums = kernels.sums(&source);
                    let spread = std::array::from_fn(|b| errors[b] - sums[b] * sums[b] / 64);
                    let guess =
                        estimate(&spread, knee) + lambda * (LEAST_INTRA_BITS + address_bits);
                    if guess > limit {
                        break;
                    }
                    self.candidates[count] = Candidate {
                        samples: Tile::ZERO,
                        prediction: Prediction::Intra,
                        errors,
                    };
                    (count, lambda * address_bits)
                }
            };
            let spare = &mut self.slots[usize::from(self.slot_of[SPARE])];
            let mut outcome =
                trial.run(kernels, &mut self.trellis, &self.candidates[number], spare);
            outcome.cost += extra;
            if outcome.cost < best.cost && !spare.is_skipped() {
                best = outcome;
                self.slot_of.swap(place, SPARE);
            }
        }
        let history = &mut self.history[place];
        (history.error, history.lambda) = (best.error, lambda);
    }
}

/// Roughly what blocks with these squared errors will cost. Up to `knee` a block is left as it
/// is; beyond it, bits buy the error off ever more cheaply.
#[inline(always)]
fn estimate(errors: &[i32; BLOCKS], knee: f32) -> f32 {
    let mut sum = 0.0;
    for &error in errors {
        let error = error as f32;
        let kept = if error < knee { error } else { knee };
        sum += 2.0 * (kept * error).sqrt() - kept;
    }
    sum
}
