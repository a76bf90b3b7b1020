//! Coding one picture.
//!
//! Every choice minimises one cost: squared error plus lambda times bits.

mod coded;
mod cost;
mod crew;
mod effort;
mod emit;
mod gob;
mod job;
mod motion;
mod queue;
mod reference;
mod scene;

mod candidates;
mod history;
mod mode;
mod quantise;
mod terms;
mod trial;

pub use coded::{CodedMacroblock, CodedPicture};
pub use effort::{Preset, Search};
pub use job::PictureJob;
pub use reference::Reference;

use self::crew::Crew;
use self::effort::Effort;
use self::emit::Emitter;
use self::scene::Scene;
use self::terms::{COARSEST, Terms, sane};
use crate::bits::BitWriter;
use crate::dsp::SimdLevel;
use crate::picture::{Format, Picture};
use crate::quant::Quant;
use crate::syntax::PictureHeader;
use crate::syntax::codes::STUFFING;

/// Codes pictures one at a time. It keeps none: the caller names each one's reference, and the
/// same arguments always give the same bits, whatever the SIMD level or the number of threads.
#[derive(Debug)]
pub struct PictureEncoder {
    level: SimdLevel,
    effort: Effort,
    crew: Crew,
    /// Stands in for the reference of an intra picture.
    blank: Reference,
    bits: BitWriter,
    coded: CodedPicture,
}

impl PictureEncoder {
    /// An encoder that works on up to `threads` threads, the caller's included.
    pub fn new(format: Format, preset: Preset, search: Search, threads: usize) -> Self {
        Self {
            level: SimdLevel::current(),
            effort: Effort::new(preset, search),
            crew: Crew::new(threads, format.gob_count()),
            blank: Reference::new(format),
            bits: BitWriter::with_capacity(format.max_picture_bits() as usize),
            coded: CodedPicture::with_room_for(format),
        }
    }

    /// Codes `source`, predicting from `reference`, and leaves what a decoder will make of it in
    /// `reconstruction`. With no reference the picture is all intra, and releases a frozen display.
    ///
    /// # Panics
    /// If a picture is not of the encoder's format.
    pub fn encode(
        &mut self,
        source: &Picture,
        reference: Option<&Reference>,
        job: &PictureJob<'_>,
        reconstruction: &mut Reference,
    ) -> &CodedPicture {
        let format = self.blank.picture.format();
        assert_eq!(source.format(), format);
        assert_eq!(reference.unwrap_or(&self.blank).picture.format(), format);
        assert_eq!(reconstruction.picture.format(), format);

        let limit = job.max_bits.unwrap_or(u32::MAX).min(format.max_picture_bits()) as usize;
        let asked = job.fine_quant.unwrap_or(job.quant.get().into());
        let mut quant = sane(asked, 0.5, COARSEST);
        for attempt in 0.. {
            self.attempt(source, reference, job, quant, reconstruction);
            if self.bits.len() <= limit || quant >= COARSEST {
                break;
            }
            let excess = self.bits.len() as f32 / limit as f32;
            quant = coarser(quant, excess, attempt, job.fine_quant.is_none());
        }

        let wanted = job.min_bits.unwrap_or(0) as usize;
        while self.bits.len() < wanted && self.bits.len() + STUFFING.len as usize <= limit {
            STUFFING.write(&mut self.bits);
        }
        let coded = &mut self.coded;
        coded.bytes.clear();
        coded.bytes.extend_from_slice(self.bits.bytes());
        coded.bit_len = self.bits.len();
        if let sent @ 1.. = coded.macroblocks.len() {
            let quants = coded.macroblocks.iter().map(|sent| u32::from(sent.resume.quant.get()));
            coded.mean_quant = quants.sum::<u32>() as f32 / sent as f32;
        }
        coded
    }

    /// What [`encode`](Self::encode) last returned.
    pub fn coded(&self) -> &CodedPicture {
        &self.coded
    }

    fn attempt(
        &mut self,
        source: &Picture,
        reference: Option<&Reference>,
        job: &PictureJob<'_>,
        quant: f32,
        reconstruction: &mut Reference,
    ) {
        let (format, intra) = (source.format(), reference.is_none());
        let scene = Scene {
            level: self.level,
            effort: &self.effort,
            terms: &Terms::new(format, job, quant, reference),
            source,
            reference: reference.unwrap_or(&self.blank),
        };
        reconstruction.picture.clone_from(&scene.reference.picture);
        self.coded.macroblocks.clear();
        self.bits.clear();
        PictureHeader::write(&mut self.bits, format, job.temporal_reference, intra);
        let mut emitter = Emitter { bits: &mut self.bits, coded: &mut self.coded, reconstruction };
        self.crew.decide(&scene, |gob, plan| emitter.emit(&scene, gob, plan));
    }
}

/// The quantiser to try after one that gave `excess` times the bits allowed. Bits fall about in
/// proportion; where they prove stubborn, the steps grow.
fn coarser(quant: f32, excess: f32, attempt: u8, whole: bool) -> f32 {
    let least = 1.03 + 0.02 * f32::from(attempt).powi(2);
    let next = quant * excess.max(least);
    if whole && next < Quant::MAX.get().into() {
        next.round().max(quant + 1.0)
    } else {
        next.min(COARSEST)
    }
}
