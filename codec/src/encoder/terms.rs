//! A job worked out for each macroblock: what is allowed, and what a bit costs.

use super::cost::{Cost, FORBIDDEN, UNIT};
use super::history::MEMORY;
use super::{PictureJob, Reference};
use crate::motion::Motion;
use crate::picture::{Position, Region, Size};
use crate::quant::Quant;
use crate::syntax::Syntax;

/// At this quantiser no bit is worth sending.
pub(crate) const COARSEST: f32 = 8192.0;

/// The constants that are fitted for each syntax.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The price of a bit at a fixed QUANT where nothing lasts, in squared error over QUANT
    /// squared. The usual figure is 0.85. Lasting content's is below it, and that of new content
    /// beside it above, so that one QUANT can serve both.
    pub lambda: f32,
    /// How many times as much an error counts where content lasts for ever.
    pub lasting_weight: f32,
    /// At a fixed QUANT, the price rises with this power of the picture's mean weight. That keeps
    /// it near the usual figure both where everything moves and where nothing does.
    pub levelling: f32,
    /// How many times as much again an error counts in an intra picture.
    pub intra_weight: f32,
    /// Takes the place of `lambda` where QUANT may vary.
    pub adaptive_lambda: f32,
    /// The same for `lasting_weight`.
    pub adaptive_lasting_weight: f32,
    /// The weight that gets the fractional quantiser itself there.
    pub nominal_weight: f32,
    /// The quantiser in force stays while it is within one part in this many of the wanted one.
    pub tolerance: f32,
    /// The new squared error, over QUANT squared, at which half a macroblock's content counts as
    /// lost.
    pub upheaval: f32,
    /// How many macroblocks in a row round a fractional quantiser alike.
    pub dither_run: usize,
}

/// What the caller demands of a macroblock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Duty {
    Free,
    Intra,
    Skip,
}

/// The terms for one macroblock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    lambda: i32,
    /// The quantiser that it should have.
    pub quant: Quant,
    pub duty: Duty,
}

impl Term {
    /// The price of a bit.
    #[inline(always)]
    pub fn lambda(self) -> Cost {
        self.lambda.into()
    }
}

/// The terms of one attempt at a picture. It borrows nothing, so other threads can have a copy.
#[derive(Debug)]
pub(crate) struct Terms {
    pub rules: Rules,
    /// In coding order.
    pub macroblocks: Vec<Term>,
    /// The macroblocks of the reference that nothing may predict from.
    avoid: Region,
}

/// The terms that hold for the whole picture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    syntax: Syntax,
    size: Size,
    tuning: Tuning,
    /// Whether each macroblock has a quantiser of its own.
    adaptive: bool,
    /// Whether any prediction is forbidden.
    avoids: bool,
    pub heirs: u32,
    /// [`Tuning::upheaval`] at this quantiser.
    upheaval: f32,
}

impl Terms {
    pub fn new(syntax: Syntax, tuning: Tuning) -> Self {
        let size = syntax.size();
        let term = Term { lambda: 1, quant: Quant::MAX, duty: Duty::Free };
        Self {
            rules: Rules {
                syntax,
                size,
                tuning,
                adaptive: false,
                avoids: false,
                heirs: 0,
                upheaval: 0.0,
            },
            macroblocks: vec![term; size.macroblock_count()],
            avoid: Region::default(),
        }
    }

    /// Works out `job` at the fractional quantiser `quant`.
    pub fn set(&mut self, job: &PictureJob, quant: f32, reference: Option<&Reference>) {
        let Rules { syntax, size, tuning, .. } = self.rules;
        let squared = UNIT as f32 * quant * quant;
        self.rules = Rules {
            adaptive: job.fine_quant.is_some(),
            avoids: !job.avoid.is_empty(),
            heirs: job.heirs,
            upheaval: tuning.upheaval * squared,
            ..self.rules
        };

        let share_of_memory = (job.heirs as f32 / MEMORY).min(1.0);
        let (factor, lasting_weight) = match self.rules.adaptive {
            true => (tuning.adaptive_lambda, tuning.adaptive_lasting_weight),
            false => (tuning.lambda * level(tuning, reference), tuning.lasting_weight),
        };
        let bonus = (lasting_weight - 1.0) * share_of_memory;
        let lambda = factor * squared;
        let extra = if reference.is_none() {
            1.0 + (tuning.intra_weight - 1.0) * share_of_memory
        } else {
            1.0
        };
        let duty = if reference.is_some() { Duty::Free } else { Duty::Intra };
        let fixed = Quant::nearest(quant);
        for (run, terms) in self.macroblocks.chunks_mut(tuning.dither_run).enumerate() {
            let dither = dither(job, run);
            for (address, term) in (run * tuning.dither_run..).zip(terms) {
                // An intra picture has no past to judge by, and most of what it shows will last.
                let persistence = reference.map_or(1.0, |past| past.history[address].persistence);
                let weight = extra * (1.0 + bonus * persistence);
                let quant = match self.rules.adaptive {
                    true => {
                        Quant::nearest(quant * (tuning.nominal_weight / weight).sqrt() + dither)
                    }
                    false => fixed,
                };
                *term = Term { lambda: ((lambda / weight) as i32).max(1), quant, duty };
            }
        }

        let inside =
            |position: &Position| Position::at(size, position.column(), position.row()).is_some();
        if reference.is_some() {
            for (region, duty) in
                [(&job.leave, Duty::Skip), (&job.intra, Duty::Intra), (&job.avoid, Duty::Intra)]
            {
                for position in region.iter().filter(inside) {
                    self.macroblocks[syntax.standard().address(position)].duty = duty;
                }
            }
        }
        self.avoid = job.avoid;
    }

    /// The quantiser for a macroblock that follows `in_force`. Changing it costs about nine bits,
    /// which a small change does not earn back.
    #[inline]
    pub fn quant_after(&self, address: usize, in_force: Option<Quant>) -> Quant {
        let wanted = self.macroblocks[address].quant;
        let is_near = |quant: &Quant| {
            self.rules.tuning.tolerance * f32::from(quant.get().abs_diff(wanted.get()))
                <= wanted.get().into()
        };
        in_force.filter(|_| self.rules.adaptive).filter(is_near).unwrap_or(wanted)
    }

    /// The share of a macroblock's content that carries on from the reference, when its best
    /// prediction has `innovation` more squared error than the reference had.
    #[inline]
    pub fn share_kept(&self, innovation: Cost) -> f32 {
        self.rules.upheaval / (self.rules.upheaval + innovation.max(0) as f32)
    }

    /// What it costs to predict a macroblock in this way: nothing, unless it is forbidden. Most
    /// pictures forbid none, so the arguments are worked out only on demand.
    #[inline(always)]
    pub fn penalty(&self, prediction: impl FnOnce() -> (Position, Motion)) -> Cost {
        if self.rules.avoids && self.reads_avoided(prediction()) { FORBIDDEN } else { 0 }
    }

    fn reads_avoided(&self, (position, motion): (Position, Motion)) -> bool {
        let mut reads = false;
        motion.for_each_source(self.rules.size, position, 0, |it| reads |= self.avoid.contains(it));
        reads
    }
}

impl Clone for Terms {
    fn clone(&self) -> Self {
        Self { rules: self.rules, macroblocks: self.macroblocks.clone(), avoid: self.avoid }
    }

    fn clone_from(&mut self, source: &Self) {
        self.rules = source.rules;
        self.macroblocks.clone_from(&source.macroblocks);
        self.avoid = source.avoid;
    }
}

/// The factor that [`Tuning::levelling`] comes to. It does not depend on the picture's heirs, so
/// one that has none still pays more for its bits than its reference did.
fn level(tuning: Tuning, reference: Option<&Reference>) -> f32 {
    /// Stands in for the mean in an intra picture.
    const USUAL_PERSISTENCE: f32 = 0.7;
    if tuning.levelling == 0.0 {
        return 1.0;
    }
    let mean = reference.map_or(USUAL_PERSISTENCE, |past| {
        past.history.iter().map(|history| history.persistence).sum::<f32>()
            / past.history.len() as f32
    });
    (1.0 + (tuning.lasting_weight - 1.0) * mean).powf(tuning.levelling)
}

/// From -0.5 to 0.5, and spread evenly over the runs and over time. It makes the bits follow a
/// fractional quantiser smoothly.
fn dither(job: &PictureJob, run: usize) -> f32 {
    let turn = 5 * run + 3 * usize::from(job.temporal_reference % 32);
    ((turn % 13) as f32 - 6.0) / 13.0
}
