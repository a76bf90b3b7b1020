//! Choosing how to send one macroblock: skipped, predicted in some way, or intra.
//!
//! Each step is dearer than the last and has fewer contenders: the search ranks vectors by
//! absolute difference, an estimate ranks their predictions by squared error, and a trial codes
//! the best of those.

use super::candidates::{Candidates, MAX_CANDIDATES, estimate};
use super::history::History;
use super::motion::{MotionSearch, Target};

use super::scene::Scene;
use super::trellis::Trellis;
use super::trial::{Outcome, Trial};
use crate::picture::MacroblockIndex;
use crate::picture::geometry::{GOB_COLUMNS, GOB_MACROBLOCKS};
use crate::prediction::{Prediction, Vector};
use crate::quant::Quant;
use crate::syntax::Resume;
use crate::syntax::codes::MacroblockType;
use crate::syntax::levels::Quantised;
use crate::syntax::write::{address_code, motion_bits};

/// Each sending brings a macroblock's forced update nearer: this is its share of those bits.
const UPDATE_BITS: u32 = 3;
/// The bits of an intra macroblock with no level but the DCs.
const LEAST_INTRA_BITS: f32 = 65.0;

/// A macroblock, and what those before it mean for its bits.
pub(super) struct Context<'a> {
    scene: &'a Scene<'a>,
    index: MacroblockIndex,
    /// Its place in the GOB, from 0.
    place: usize,
    lambda: f32,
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
            lambda: scene.terms.lambda[index.get()],
            address_bits: address_code(address - state.address).len,
            predictor: state.predictor(address),
            in_force,
        }
    }

    /// What a trial leaves out: the price of MBA and MVD, and the prediction's penalty.
    fn toll(&self, prediction: Prediction) -> f32 {
        let bits = self.address_bits + motion_bits(prediction, self.predictor);
        let price = self.lambda * bits as f32;
        match prediction {
            Prediction::Intra => price,
            Prediction::Inter { vector, .. } => {
                price
                    + self.lambda * UPDATE_BITS as f32
                    + self.scene.terms.penalty(self.index, vector)
            }
        }
    }

    /// Vectors that the search may start from, likeliest first. Only this GOB's are known for
    /// this picture; the others are the reference's.
    fn hints(&self, gob: &[History; GOB_MACROBLOCKS]) -> [Vector; 7] {
        let (format, place) = (self.scene.source.format(), self.place);
        let (column, row) = self.index.position(format);
        let earlier = |column: usize, row: usize| {
            let (column, row) = (column.min(format.columns() - 1), row.min(format.rows() - 1));
            self.scene.reference.history[MacroblockIndex::at(format, column, row).get()].motion
        };
        let above = |right: usize| match place.checked_sub(GOB_COLUMNS) {
            Some(above) => gob[above + right].motion,
            None => earlier(column + right, row.saturating_sub(1)),
        };
        [
            gob[place].motion,
            above(0),
            Vector::ZERO,
            gob[place.saturating_sub(1)].motion,
            earlier(column, row + 1),
            earlier(column + 1, row),
            above(1),
        ]
    }
}

/// The tools for choosing.
#[derive(Debug)]
pub(super) struct ModeChooser {
    candidates: Candidates,
    search: MotionSearch,
    trellis: Trellis,
    /// Where the next trial goes.
    spare: Box<Quantised>,
}

impl ModeChooser {
    pub fn new() -> Self {
        Self {
            candidates: Candidates::new(),
            search: MotionSearch::new(),
            trellis: Trellis::new(),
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
        let &Context {
            scene,
            index,
            place,
            lambda,
            ..
        } = context;
        let (terms, effort) = (scene.terms, scene.effort);
        chosen.skip();
        let must_be_intra = terms.intra.contains(index);
        if !must_be_intra && terms.leave.contains(index) {
            return;
        }
        let error = self.candidates.start(scene, index).error();
        let cost = match must_be_intra {
            true => f32::INFINITY,
            false => error + terms.penalty(index, Vector::ZERO),
        };
        if cost < gob[place].settled_below(lambda, effort.settled) {
            gob[place].motion = Vector::ZERO;
            return gob[place].age(1.0);
        }

        let mut best = Outcome { error, cost };
        let trial = Trial::new(scene, index, context.in_force);
        let mut limit = f32::INFINITY;
        if !must_be_intra {
            gob[place].motion = self.find_candidates(context, gob);
            let queue = self.rank(context);
            let (least, likeliest) = queue.peek();
            let innovation = self.candidates.all()[likeliest].error() - gob[place].error;
            gob[place].age(terms.share_kept(innovation));
            if !gob[place].is_due(index, terms.heirs) {
                limit = least + effort.margin * lambda;
                for number in queue.below(limit).take(effort.trials) {
                    self.attempt(context, &trial, number, &mut best, chosen);
                }
            }
        }
        let least_intra = lambda * LEAST_INTRA_BITS;
        if best.cost > least_intra * effort.t[9] {
            let spread = self.candidates.add_intra(scene);
            if estimate(&spread, lambda) + least_intra <= limit {
                self.attempt(
                    context,
                    &trial,
                    self.candidates.all().len() - 1,
                    &mut best,
                    chosen,
                );
            }
        }
        (gob[place].error, gob[place].lambda) = (best.error, lambda);
    }

    /// Searches, makes the predictions of the best vectors, and returns the very best.
    fn find_candidates(
        &mut self,
        context: &Context<'_>,
        gob: &[History; GOB_MACROBLOCKS],
    ) -> Vector {
        let &Context {
            scene,
            index,
            predictor,
            ..
        } = context;
        let effort = scene.effort;
        let target = Target {
            source: &self.candidates.source,
            reference: &scene.reference.picture,
            index,
            predictor,
            hints: &context.hints(gob)[..effort.hints],
            lambda: (effort.t[4] * context.lambda.sqrt()) as u16,
        };
        let motion = self.search.run(scene.level, &target, effort);
        for vector in self.search.ranking(effort.vectors) {
            self.candidates.add_vector(scene, vector);
        }
        motion
    }

    fn rank(&self, context: &Context<'_>) -> Queue {
        let mut queue = Queue::new();
        for candidate in self.candidates.all() {
            let kind = MacroblockType::of(candidate.prediction, true, false);
            let head = context.toll(candidate.prediction) + context.lambda * kind.bits() as f32;
            queue.push(estimate(&candidate.errors, context.lambda) + head);
        }
        queue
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
        let mut outcome = trial.run(&mut self.trellis, source, candidate, &mut self.spare);
        outcome.cost += context.toll(candidate.prediction);
        if outcome.cost < best.cost {
            *best = outcome;
            std::mem::swap(chosen, &mut self.spare);
        }
    }
}

/// Candidates by their estimates. A cost's bits sort as it does, and the lowest of them make room
/// for the candidate's number.
struct Queue {
    keys: [u32; MAX_CANDIDATES],
    len: usize,
}

impl Queue {
    const EMPTY: u32 = f32::INFINITY.to_bits();

    fn new() -> Self {
        Self {
            keys: [Self::EMPTY; MAX_CANDIDATES],
            len: 0,
        }
    }

    fn push(&mut self, cost: f32) {
        self.keys[self.len] = cost.to_bits() & !(MAX_CANDIDATES as u32 - 1) | self.len as u32;
        self.len += 1;
    }

    /// The least estimate and its candidate; an infinite one if there is none.
    fn peek(&self) -> (f32, usize) {
        let key = self.keys[..self.len]
            .iter()
            .fold(Self::EMPTY, |a, &b| a.min(b));
        (f32::from_bits(key), key as usize % MAX_CANDIDATES)
    }

    /// The candidates whose estimates are finite and at most `limit`, best first.
    fn below(mut self, limit: f32) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let (cost, number) = self.peek();
            self.keys[number] = Self::EMPTY;
            (cost <= limit && cost.is_finite()).then_some(number)
        })
    }
}
