//! Choosing how to send one macroblock: skipped, predicted in some way, or intra.
//!
//! Each step is dearer than the last and has fewer contenders: the search ranks vectors by
//! absolute difference, an estimate ranks their predictions by squared error, and a trial codes
//! the best of those.

use super::Scene;
use super::candidates::Candidates;
use super::motion::{MotionSearch, Target};
use super::quantise::Quantiser;
use super::trial::{Scratch, Trial};
use crate::encoder::cost::{Cost, FORBIDDEN, Outcome, UNIT};
use crate::encoder::history::History;
use crate::encoder::queue::Queue;
use crate::encoder::terms::Duty;
use crate::h261::geometry::{GOB_COLUMNS, GOB_MACROBLOCKS};
use crate::h261::syntax::Resume;
use crate::h261::syntax::codes::MacroblockType;
use crate::h261::syntax::levels::Quantised;
use crate::h261::syntax::write::{address_code, motion_bits};
use crate::h261::{MacroblockIndex, Prediction, Vector};
use crate::motion::{HalfVector, Motion};
use crate::pattern::Pattern;
use crate::quant::Quant;

/// Each sending brings a macroblock's forced update nearer: this is its share of those bits.
const UPDATE_BITS: i64 = 3;
/// The bits of an intra macroblock with no level but the DCs.
const LEAST_INTRA_BITS: i64 = 65;

/// A macroblock, and what those before it mean for its bits.
pub(super) struct Context<'a> {
    scene: &'a Scene<'a>,
    index: MacroblockIndex,
    /// Its place in the GOB, from 0.
    place: usize,
    lambda: Cost,
    address_bits: u32,
    predictor: Vector,
    /// The quantiser that needs no MQUANT, unless GQUANT is still open.
    in_force: Option<Quant>,
}

impl<'a> Context<'a> {
    pub fn new(
        scene: &'a Scene<'a>,
        index: MacroblockIndex,
        state: &Resume,
        in_force: Option<Quant>,
    ) -> Self {
        let place = index.get() % GOB_MACROBLOCKS;
        let address = place as u8 + 1;
        Self {
            scene,
            index,
            place,
            lambda: scene.terms.macroblocks[index.get()].lambda(),
            address_bits: address_code(address - state.address).len,
            predictor: state.predictor(address),
            in_force,
        }
    }

    #[inline(always)]
    fn penalty(&self, vector: Vector) -> Cost {
        let format = self.scene.settings.format;
        self.scene.terms.penalty(|| (self.index.locate(format), Motion::Whole(vector.into())))
    }

    /// What a trial leaves out: the price of MBA and MVD, and the prediction's penalty.
    fn toll(&self, prediction: Prediction) -> Cost {
        let bits = self.address_bits + motion_bits(prediction, self.predictor);
        let price = self.lambda * Cost::from(bits);
        match prediction {
            Prediction::Intra => price,
            Prediction::Inter { vector, .. } => {
                price + self.lambda * UPDATE_BITS + self.penalty(vector)
            }
        }
    }

    /// Vectors that the search may start from, likeliest first. Only this GOB's are known for
    /// this picture; the others are the reference's.
    fn hints(&self, gob: &[History; GOB_MACROBLOCKS]) -> [Vector; 7] {
        let (place, history) = (self.place, &self.scene.reference.history);
        let [above, right, below] = self
            .index
            .neighbours(self.scene.settings.format)
            .map(|index| Vector::of(history[index.get()].motion));
        let found = |place: usize| Vector::of(gob[place].motion);
        let (above, above_right) = match place.checked_sub(GOB_COLUMNS) {
            Some(above) => (found(above), found(above + 1)),
            None => (above, right),
        };
        let left = found(place.saturating_sub(1));
        [found(place), above, Vector::ZERO, left, below, right, above_right]
    }
}

/// The tools for choosing.
#[derive(Debug)]
pub(super) struct ModeChooser {
    candidates: Candidates,
    search: MotionSearch,
    scratch: Scratch,
    /// Where the next trial goes.
    spare: Box<Quantised>,
}

impl ModeChooser {
    pub fn new() -> Self {
        Self {
            candidates: Candidates::new(),
            search: MotionSearch::new(),
            scratch: Scratch::new(),
            spare: Box::new(Quantised::SKIPPED),
        }
    }

    /// Puts the cheapest way in `chosen`, and brings the macroblock's history up to date.
    pub fn choose(
        &mut self,
        context: &Context<'_>,
        gob: &mut [History; GOB_MACROBLOCKS],
        chosen: &mut Box<Quantised>,
    ) {
        let &Context { scene, index, place, lambda, in_force, .. } = context;
        let (terms, effort) = (scene.terms, &scene.settings.effort);
        chosen.skip();
        let must_be_intra = match terms.macroblocks[index.get()].duty {
            Duty::Skip => return,
            duty => duty == Duty::Intra,
        };
        let error = self.candidates.start(scene, index, lambda).error;
        let cost = match must_be_intra {
            true => FORBIDDEN,
            false => error + context.penalty(Vector::ZERO),
        };
        let before = gob[place];
        let settled = before.settled_below(lambda, effort.settled_bits);
        if cost < settled {
            gob[place].motion = HalfVector::ZERO;
            return gob[place].age(1.0);
        }

        let mut best = Outcome { error, cost };
        let trial = Trial {
            scene,
            quantiser: Quantiser::new(terms.quant_after(index.get(), in_force), lambda),
            in_force,
            settled: if effort.trusts_settled { settled } else { 0 },
        };
        // Intra is tried if its estimate is within this.
        let mut limit = Some(FORBIDDEN);
        if !must_be_intra {
            let mut queue = Queue::new();
            gob[place].motion = self.find_candidates(context, gob, &mut queue).into();
            let (lowest, likeliest) = queue.peek();
            let innovation = self.candidates.all()[likeliest].error - before.error;
            gob[place].age(terms.share_kept(innovation));
            if !before.is_due(index.get(), terms.rules.heirs) {
                let within = lowest + effort.margin_bits * lambda;
                for number in std::iter::from_fn(|| queue.pop(within)).take(effort.trials) {
                    self.attempt(context, &trial, number, &mut best, chosen);
                }
                let at_stake = best.cost - best.error.min(before.error);
                limit = (at_stake >= effort.intra_bits * lambda).then_some(within);
            }
        }
        if let Some(limit) = limit
            && self.candidates.add_intra(scene).estimate + lambda * LEAST_INTRA_BITS <= limit
        {
            let intra = self.candidates.all().len() - 1;
            self.attempt(context, &trial, intra, &mut best, chosen);
        }

        // An error that was let through unseen must not become the new mark, or it could creep up
        // for ever.
        let unseen = chosen.pattern == Pattern::NONE && best.error < trial.settled;
        if unseen {
            gob[place].error = best.error.min(before.error);
        } else {
            (gob[place].error, gob[place].lambda) = (best.error, lambda);
        }
    }

    /// Searches, makes and queues the predictions of the best vectors, and returns the very best.
    fn find_candidates(
        &mut self,
        context: &Context<'_>,
        gob: &[History; GOB_MACROBLOCKS],
        queue: &mut Queue,
    ) -> Vector {
        let (scene, effort) = (context.scene, &context.scene.settings.effort);
        // The search measures absolute differences. Over 256 samples of noise, their sum is about
        // 12 times the root of the squared error.
        let root = |cost: Cost| (cost as f32 / UNIT as f32).sqrt();
        let target = Target {
            source: &self.candidates.source,
            format: scene.settings.format,
            reference: scene.reference.samples(),
            index: context.index,
            predictor: context.predictor,
            hints: &context.hints(gob)[..effort.hints],
            enough: (11.0 * root(gob[context.place].error)) as u32 * u32::from(effort.trusts_hints),
            lambda: (0.8 * root(context.lambda)) as u16,
        };
        let motion = self.search.run(scene.level, &target, effort);
        for vector in self.search.ranking(effort.vectors) {
            self.candidates.add_vector(scene, vector);
        }
        for candidate in self.candidates.all() {
            let kind = MacroblockType::of(candidate.prediction, true, false);
            let head =
                context.toll(candidate.prediction) + context.lambda * Cost::from(kind.bits());
            queue.push(candidate.estimate + head);
        }
        motion
    }

    /// Codes candidate `number`, and keeps the result if it is the best so far.
    fn attempt(
        &mut self,
        context: &Context<'_>,
        trial: &Trial<'_>,
        number: usize,
        best: &mut Outcome,
        chosen: &mut Box<Quantised>,
    ) {
        let (source, candidate) = (&self.candidates.source, &self.candidates.all()[number]);
        let mut outcome = trial.run(&mut self.scratch, source, candidate, &mut self.spare);
        outcome.cost += context.toll(candidate.prediction);
        if outcome.cost < best.cost {
            *best = outcome;
            std::mem::swap(chosen, &mut self.spare);
        }
    }
}
