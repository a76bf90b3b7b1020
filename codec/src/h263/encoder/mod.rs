//! Coding an H.263 picture: its rows of macroblocks are decided as a wavefront, and then written
//! in order and cut into slices.

mod assemble;
mod candidates;
mod context;
mod deblocking;
mod effort;
mod intra;
mod lineage;
mod mode;
mod quantise;
mod row;
mod search;
mod trial;
mod walk;
mod wavefront;

use std::sync::Arc;

pub(crate) use lineage::Lineage;

use self::assemble::Draft;
use self::effort::Effort;
use self::row::RowPlan;
use self::wavefront::Wavefront;
use super::deblock::deblock;
use super::{Header, Options};
use crate::encoder::crew::Crew;
use crate::encoder::terms::Tuning;
use crate::encoder::{Coder, Output, Preset, Search, Task};
use crate::picture::Size;

type Scene<'a> = crate::encoder::scene::Scene<'a, Settings>;

#[derive(Clone, Debug)]
struct Settings {
    effort: Effort,
    header: Header,
    wavefront: Arc<Wavefront>,
}

#[derive(Debug)]
pub(super) struct Encoder {
    size: Size,
    preset: Preset,
    effort: Effort,
    wavefront: Arc<Wavefront>,
    crew: Crew<RowPlan>,
    draft: Draft,
}

impl Encoder {
    pub fn new(size: Size, preset: Preset, search: Search, threads: usize) -> Self {
        Self {
            size,
            preset,
            effort: Effort::new(preset, search),
            wavefront: Arc::new(Wavefront::new(size)),
            crew: Crew::new(threads, size.rows(), || RowPlan::new(size)),
            draft: Draft::new(size),
        }
    }
}

impl Coder for Encoder {
    fn tuning(&self) -> Tuning {
        // The short cuts of `fast` grow with the price of bits, so that must rise less.
        let (lambda, levelling) =
            if self.preset == Preset::Fast { (0.68, 0.55) } else { (0.62, 0.75) };
        // More for what lasts gives a slightly better picture, but a low rate is then met less closely.
        let (adaptive_lambda, adaptive_lasting_weight, tolerance) =
            if self.preset == Preset::Best { (1.25, 8.0, 3.0) } else { (1.5, 5.0, 2.5) };
        Tuning {
            lambda,
            lasting_weight: 5.0,
            levelling,
            intra_weight: 2.0,
            adaptive_lambda,
            adaptive_lasting_weight,
            nominal_weight: 2.2,
            tolerance,
            upheaval: 30.0,
            dither_run: 3 * self.size.columns(),
        }
    }

    fn attempt(&mut self, task: &Task<'_>, out: &mut Output<'_>) {
        let job = task.job;
        let (parent, mut annexes) = (task.reference.lineage, job.annexes);
        annexes.deblocking &=
            parent.is_none_or(|parent| self.effort.deblocks && parent.deblocking.pays());
        let options = Options::new(self.size, job.clock, annexes, job.slice_bytes.is_some());
        let mut lineage = Lineage::after(parent, options, job.temporal_reference);
        let header = Header {
            options,
            temporal_reference: job.temporal_reference,
            intra: task.intra,
            round_down: lineage.round_down,
            quant: task.terms.macroblocks[0].quant,
        };
        let settings =
            Settings { effort: self.effort, header, wavefront: Arc::clone(&self.wavefront) };
        let scene = task.scene(&settings);

        self.wavefront.reset();
        self.draft.clear();
        self.crew
            .decide(&scene, |row, plan| self.draft.take(&scene, row, plan, out.reconstruction));
        lineage.deblocking = lineage.deblocking.after(self.draft.worth, annexes.deblocking);
        out.reconstruction.lineage = Some(lineage);
        let strengths = self.draft.assemble(&scene, task, lineage.has_full_header(), out);
        out.coded.is_deblocked = annexes.deblocking;
        if annexes.deblocking {
            deblock(task.level, strengths, out.reconstruction.canvas.whole_mut());
        }
    }
}
