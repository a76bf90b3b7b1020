//! Choosing how to send one macroblock: skipped, predicted in some way, or intra.
//!
//! Each step is dearer than the last and has fewer contenders: the search ranks vectors by
//! absolute difference, an estimate ranks their predictions by squared error, and a trial codes
//! the best of those.

use super::candidates::Candidates;
use super::context::Context;
use super::intra::IntraCoder;
use super::search::{search_blocks, search_whole};
use super::trial::{Residual, Scratch, Trial};
use super::walk::{Visit, Visits, Window};
use crate::dsp::{Kernels, Site};
use crate::encoder::cost::{Cost, FORBIDDEN, Outcome};
use crate::encoder::history::History;
use crate::encoder::queue::Queue;
use crate::encoder::terms::Duty;
use crate::h263::intra::{IntraMode, IntraRow};
use crate::h263::reconstruct::Predictor;
use crate::motion::{HalfVector, Motion};
use crate::pattern::Pattern;
use crate::picture::Size;
use crate::quant::Quant;

/// Each sending with levels brings a macroblock's forced update nearer: this is its share of those
/// bits.
const UPDATE_BITS: i64 = 3;
/// The bits of an intra macroblock with no level but the DCs, more or less.
const LEAST_INTRA_BITS: i64 = 30;

/// How a macroblock is to be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Skip,
    /// With the candidate of this number, and the chooser's residual.
    Inter(usize, Quant),
    /// It will take about this many bits.
    Intra(u32, Quant),
}

/// The best way so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leader {
    pub verdict: Verdict,
    outcome: Outcome,
    /// The least cost without four vectors.
    unsplit: Cost,
}

impl Leader {
    const SKIP: Self =
        Self { verdict: Verdict::Skip, outcome: Outcome { error: 0, cost: 0 }, unsplit: 0 };

    /// What having four vectors saves.
    #[inline(always)]
    pub fn split_gain(&self) -> Cost {
        self.unsplit - self.outcome.cost
    }
}

/// The tools for choosing.
#[derive(Debug)]
pub(super) struct ModeChooser {
    pub candidates: Candidates,
    /// The levels of the best trial. Boxed, so that a winner takes its place without being copied.
    pub residual: Box<Residual>,
    spare: Box<Residual>,
    queue: Queue,
    visits: Visits,
    scratch: Scratch,
    intra: IntraCoder,
    /// Only the neighbours in the same row are known.
    pub intra_row: IntraRow,
}

impl ModeChooser {
    pub fn new(size: Size) -> Self {
        Self {
            candidates: Candidates::new(),
            residual: Box::new(Residual::NONE),
            spare: Box::new(Residual::NONE),
            queue: Queue::new(),
            visits: [Visit::NONE; _],
            scratch: Scratch::new(),
            intra: IntraCoder::new(),
            intra_row: IntraRow::new(size),
        }
    }

    /// Finds the cheapest way, and brings the macroblock's history up to date.
    #[inline(always)]
    pub fn choose(
        &mut self,
        kernels: impl Kernels,
        context: &Context<'_>,
        reference: &mut Predictor<'_>,
        history: &mut History,
    ) -> Leader {
        let &Context { scene, position, address, lambda, in_force, .. } = context;
        let (terms, effort) = (scene.terms, &scene.settings.effort);
        let must_be_intra = match terms.macroblocks[address].duty {
            Duty::Skip => return Leader::SKIP,
            duty => duty == Duty::Intra,
        };
        let site = Site::new(scene.source.size(), position);
        self.candidates.start(site, scene.source.as_bytes());
        let before = *history;
        let settled = before.settled_below(lambda, effort.settled_bits);
        let is_moving = effort.trusts_motion
            & (before.motion != HalfVector::ZERO)
            & (context.predictor != HalfVector::ZERO);
        let mut skipping = Outcome { error: FORBIDDEN, cost: FORBIDDEN };
        if !must_be_intra && !is_moving {
            let error = self.candidates.add_still(kernels, site, scene.reference.samples());
            let cost = error + context.penalty(Motion::STILL);
            if cost < settled {
                history.motion = HalfVector::ZERO;
                history.age(1.0);
                return Leader::SKIP;
            }
            skipping = Outcome { error, cost: cost + lambda };
        }

        let quant = context.quant();
        let mut leader =
            Leader { verdict: Verdict::Skip, outcome: skipping, unsplit: skipping.cost };
        let settled = if effort.trusts_settled { settled } else { 0 };
        let mut tries_intra = true;
        if !must_be_intra {
            history.motion = self.find_candidates(kernels, context, reference, &before);
            let (lowest, likeliest) = self.queue.peek();
            history.age(terms.share_kept(self.candidates.all()[likeliest].error - before.error));

            // A macroblock that is due for its forced update may still be sent without levels.
            let is_due = before.is_due(address, terms.rules.heirs);
            let settled = if is_due { FORBIDDEN } else { settled };
            let trial = Trial { settings: scene.settings, quant, lambda, in_force, settled };
            let within = lowest + effort.margin_bits * lambda;
            for _ in 0..effort.trials {
                let Some(number) = self.queue.pop(within) else { break };
                self.attempt(kernels, &trial, number, &mut leader);
            }
            if let Some(margin_bits) = effort.refine_bits {
                self.refine(kernels, context, reference, (&trial, margin_bits), &mut leader);
            }
            let at_stake = leader.outcome.cost - leader.outcome.error.min(before.error);
            tries_intra = is_due
                || at_stake >= effort.intra_bits * lambda
                    && self.candidates.estimate_intra(kernels, lambda) + lambda * LEAST_INTRA_BITS
                        <= within;
        }
        if tries_intra {
            self.attempt_intra(context, quant, &mut leader);
        }

        let has_levels = match leader.verdict {
            Verdict::Skip => false,
            Verdict::Inter(number, _) => {
                let has_levels = self.residual.pattern != Pattern::NONE;
                if is_moving && !has_levels && self.candidates.all()[number].motion.is_still() {
                    leader.verdict = Verdict::Skip;
                }
                has_levels
            }
            Verdict::Intra(..) => true,
        };
        if has_levels {
            history.count(matches!(leader.verdict, Verdict::Intra(..)));
        }
        // An error that was let through unseen must not become the new mark, or it could creep up
        // for ever.
        if !has_levels && leader.outcome.error < settled {
            history.error = leader.outcome.error.min(before.error);
        } else {
            (history.error, history.lambda) = (leader.outcome.error, lambda);
        }
        leader
    }

    /// Searches, makes and queues the predictions of the best vectors, and returns the very best.
    #[inline(always)]
    fn find_candidates(
        &mut self,
        kernels: impl Kernels,
        context: &Context<'_>,
        reference: &mut Predictor<'_>,
        before: &History,
    ) -> HalfVector {
        let (effort, last) = (&context.scene.settings.effort, (before.motion, before.error));
        let pictures = (&self.candidates.source, &mut *reference);
        let mut ranking = match effort.skims {
            true => search_whole::<2>(kernels, context, pictures, last, &mut self.visits),
            false => search_whole::<1>(kernels, context, pictures, last, &mut self.visits),
        };
        let found = ranking.peek();

        self.queue.clear();
        let has_still = !self.candidates.all().is_empty();
        if has_still {
            context.price(self.candidates.get_mut(0));
            self.queue.push(self.candidates.all()[0].estimate);
        }
        for rank in 0..effort.vectors {
            if rank > 0 {
                ranking.advance(&self.visits);
            }
            let vector = ranking.peek().vector();
            if ranking.peek() != Visit::NONE && (vector != HalfVector::ZERO || !has_still) {
                self.queue.push(self.candidates.add(
                    kernels,
                    context,
                    reference,
                    Motion::Whole(vector),
                ));
            }
        }

        if let Some(split_bits) = effort.split_bits
            && context.may_split()
            && self.candidates.all()[self.queue.peek().1].error - before.error / 2
                >= split_bits * context.lambda
            && let Some(vectors) = search_blocks(
                kernels,
                context,
                (&self.candidates.source, reference),
                found,
                &mut self.visits,
            )
        {
            self.queue.push(self.candidates.add(
                kernels,
                context,
                reference,
                Motion::Split(vectors),
            ));
        }
        found.vector()
    }

    /// Codes candidate `number`. Returns whether it takes the lead.
    #[inline(never)]
    fn attempt(
        &mut self,
        kernels: impl Kernels,
        trial: &Trial<'_>,
        number: usize,
        leader: &mut Leader,
    ) -> bool {
        let (source, candidate) = (&self.candidates.source, &self.candidates.all()[number]);
        let (scratch, spare) = (&mut self.scratch, &mut *self.spare);
        let mut outcome = kernels.enter(
            #[inline(always)]
            || trial.run(kernels, scratch, source, candidate, spare),
        );
        outcome.cost += candidate.toll
            + trial.lambda * UPDATE_BITS * Cost::from(self.spare.pattern != Pattern::NONE);
        if let Motion::Whole(_) = candidate.motion {
            leader.unsplit = leader.unsplit.min(outcome.cost);
        }
        let leads = outcome.cost < leader.outcome.cost;
        if leads {
            (leader.verdict, leader.outcome) = (Verdict::Inter(number, trial.quant), outcome);
            std::mem::swap(&mut self.residual, &mut self.spare);
        }
        leads
    }

    /// Moves each of the leader's vectors to its predictor and by half a sample each way, and codes
    /// what comes within `margin_bits` of it by its estimate.
    #[inline(never)]
    fn refine(
        &mut self,
        kernels: impl Kernels,
        context: &Context<'_>,
        reference: &mut Predictor<'_>,
        (trial, margin_bits): (&Trial<'_>, i64),
        leader: &mut Leader,
    ) {
        const STEPS: [Option<(i16, i16)>; 5] =
            [None, Some((-1, 0)), Some((1, 0)), Some((0, -1)), Some((0, 1))];
        for (block, step) in (0..4).flat_map(|block| STEPS.map(|step| (block, step))) {
            let Verdict::Inter(number, _) = leader.verdict else { return };
            let base = &self.candidates.all()[number];
            let (is_split, mut vectors) =
                (matches!(base.motion, Motion::Split(_)), base.motion.vectors());
            if block > 0 && !is_split {
                return;
            }
            let wanted = match step {
                None => context.neighbours.predictor(block, &vectors),
                Some((x, y)) => vectors[block] + HalfVector { x, y },
            };
            let window = Window::new(
                context.options(),
                context.corner(block),
                if is_split { 8 } else { 16 },
            );
            vectors[block] = window.nearest(wanted);
            let motion = if is_split { Motion::Split(vectors) } else { Motion::Whole(vectors[0]) };
            if self.candidates.all().iter().any(|known| known.motion == motion) {
                continue;
            }
            let (within, new) =
                (base.estimate + margin_bits * context.lambda, self.candidates.all().len());
            if self.candidates.add(kernels, context, reference, motion) > within
                || !self.attempt(kernels, trial, new, leader)
            {
                self.candidates.discard_last();
            }
        }
    }

    #[inline(never)]
    fn attempt_intra(&mut self, context: &Context<'_>, quant: Quant, leader: &mut Leader) {
        let (address, column) = (context.address, context.position.column());
        self.intra.load(&self.candidates.source);
        let borders = self.intra_row.borders(address, column);
        let intra = self.intra.code(
            context.scene.settings,
            (quant, context.lambda),
            &borders,
            &[IntraMode::Dc],
        );
        let outcome @ Outcome { error, cost } = intra.outcome;
        if cost < leader.outcome.cost {
            self.intra_row.record(address, column, quant, &intra.borders);
            let verdict = Verdict::Intra(((cost - error) / context.lambda) as u32, quant);
            *leader = Leader { verdict, outcome, unsplit: cost };
        }
    }
}
