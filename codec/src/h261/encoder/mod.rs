//! Coding an H.261 picture: its GOBs are decided apart, and written in order.

mod candidates;
mod effort;
mod emit;
mod gob;
mod mode;
mod motion;
mod quantise;
mod trial;

use self::effort::Effort;
use self::emit::Emitter;
use self::gob::GobPlan;
use super::geometry::GOB_MACROBLOCKS;
use super::syntax::codes::STUFFING;
use super::{Format, Header};
use crate::encoder::crew::Crew;
use crate::encoder::terms::Tuning;
use crate::encoder::{Coder, Output, Preset, Search, Task};

const TUNING: Tuning = Tuning {
    lambda: 2.5,
    lasting_weight: 7.5,
    levelling: 0.0,
    intra_weight: 1.0,
    adaptive_lambda: 2.5,
    adaptive_lasting_weight: 7.5,
    nominal_weight: 2.0,
    tolerance: 4.0,
    upheaval: 20.0,
    dither_run: GOB_MACROBLOCKS,
};

/// The short cuts of `fast` grow with the price of bits, and would starve fine detail in motion.
const FAST_TUNING: Tuning = Tuning { lambda: 1.4, levelling: 0.5, ..TUNING };

type Scene<'a> = crate::encoder::scene::Scene<'a, Settings>;

#[derive(Clone, Copy, Debug)]
struct Settings {
    format: Format,
    effort: Effort,
}

#[derive(Debug)]
pub(super) struct Encoder {
    settings: Settings,
    tuning: Tuning,
    crew: Crew<GobPlan>,
}

impl Encoder {
    pub fn new(format: Format, preset: Preset, search: Search, threads: usize) -> Self {
        Self {
            settings: Settings { format, effort: Effort::new(preset, search) },
            tuning: if preset == Preset::Fast { FAST_TUNING } else { TUNING },
            crew: Crew::new(threads, format.gob_count(), GobPlan::new),
        }
    }
}

impl Coder for Encoder {
    fn tuning(&self) -> Tuning {
        self.tuning
    }

    fn attempt(&mut self, task: &Task<'_>, out: &mut Output<'_>) {
        let scene = task.scene(&self.settings);
        let Output { bits, coded, reconstruction } = out;
        reconstruction.canvas.clone_from(&task.reference.canvas);
        Header::write(bits, self.settings.format, task.job.temporal_reference, task.intra);
        let mut emitter = Emitter { bits, coded, reconstruction };
        self.crew.decide(&scene, |gob, plan| emitter.emit(&scene, gob, plan));

        coded.content_bits = coded.macroblocks.last().map_or(bits.len(), |last| last.end);
        for _ in 0..task.stuffing(bits.len(), STUFFING.len) {
            STUFFING.write(bits);
        }
    }
}
