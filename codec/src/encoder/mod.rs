//! Coding one picture: what the syntaxes' encoders share.
//!
//! Every choice minimises one cost: squared error plus lambda times bits.

mod coded;
pub(crate) mod cost;
pub(crate) mod crew;
pub(crate) mod history;
mod job;
pub(crate) mod levels;
mod preset;
pub(crate) mod queue;
mod reference;
pub(crate) mod scene;
pub(crate) mod terms;

use std::fmt::Debug;
use std::ops::Range;

pub use coded::{CodedMacroblock, CodedPicture};
pub use job::PictureJob;
pub use preset::{Preset, Search};
pub use reference::Reference;

use self::scene::Scene;
use self::terms::{COARSEST, Terms, Tuning};
use crate::bits::BitWriter;
use crate::dsp::SimdLevel;
use crate::picture::{Padder, Picture};
use crate::quant::Quant;
use crate::syntax::Syntax;

/// One syntax's encoder.
pub(crate) trait Coder: Debug + Send + Sync {
    fn tuning(&self) -> Tuning;

    /// Codes the picture once, on the terms given.
    fn attempt(&mut self, task: &Task<'_>, out: &mut Output<'_>);
}

/// One attempt at a picture.
pub(crate) struct Task<'a> {
    pub level: SimdLevel,
    pub job: &'a PictureJob,
    pub terms: &'a Terms,
    /// In whole macroblocks.
    pub source: &'a Picture,
    /// Mid-grey for an intra picture.
    pub reference: &'a Reference,
    pub intra: bool,
    /// The length that stuffing should reach, and the length that it must not pass.
    stuffed: Range<usize>,
}

impl<'a> Task<'a> {
    pub fn scene<S>(&self, settings: &'a S) -> Scene<'a, S> {
        let &Self { level, terms, source, reference, .. } = self;
        Scene { level, settings, terms, source, reference }
    }

    /// How many stuffing codes of `code_bits` each a picture of `bits` needs.
    pub fn stuffing(&self, bits: usize, code_bits: u32) -> usize {
        let wanted = self.stuffed.start.saturating_sub(bits).div_ceil(code_bits as usize);
        wanted.min(self.stuffed.end.saturating_sub(bits) / code_bits as usize)
    }
}

/// Where an attempt goes. The first two start empty.
pub(crate) struct Output<'a> {
    pub bits: &'a mut BitWriter,
    pub coded: &'a mut CodedPicture,
    pub reconstruction: &'a mut Reference,
}

/// Codes pictures one at a time. It keeps none: the caller names each one's reference, and the
/// same arguments always give the same bits, whatever the SIMD level or the number of threads.
#[derive(Debug)]
pub struct PictureEncoder {
    syntax: Syntax,
    level: SimdLevel,
    coder: Box<dyn Coder>,
    terms: Terms,
    padder: Padder,
    /// Stands in for the reference of an intra picture.
    blank: Reference,
    bits: BitWriter,
    coded: CodedPicture,
}

impl PictureEncoder {
    /// An encoder that works on up to `threads` threads, the caller's included.
    pub fn new(syntax: impl Into<Syntax>, preset: Preset, search: Search, threads: usize) -> Self {
        let syntax = syntax.into();
        let coder = syntax.standard().coder(preset, search, threads);
        Self {
            syntax,
            level: SimdLevel::current(),
            terms: Terms::new(syntax, coder.tuning()),
            coder,
            padder: Padder::default(),
            blank: Reference::new(syntax),
            bits: BitWriter::with_capacity(syntax.max_picture_bits() as usize),
            coded: CodedPicture::with_room_for(syntax),
        }
    }

    /// Codes `source`, predicting from `reference`, and leaves what a decoder will make of it in
    /// `reconstruction`. With no reference the picture is all intra, and releases a frozen display.
    ///
    /// # Panics
    /// If a picture is not of the encoder's size.
    pub fn encode(
        &mut self,
        source: &Picture,
        reference: Option<&Reference>,
        job: &PictureJob,
        reconstruction: &mut Reference,
    ) -> &CodedPicture {
        let Self { syntax, level, coder, terms, padder, blank, bits, coded } = self;
        for picture in [source, reference.unwrap_or(blank).picture(), reconstruction.picture()] {
            assert_eq!(picture.size(), syntax.size());
        }
        let source = padder.pad(source);

        let limit = job.max_bits.unwrap_or(u32::MAX).min(syntax.max_picture_bits()) as usize;
        let asked = job.fine_quant.unwrap_or(job.quant.get().into());
        let mut quant = if asked.is_nan() { 1.0 } else { asked.clamp(0.5, COARSEST) };
        for attempt in 0.. {
            terms.set(job, quant, reference);
            let task = Task {
                level: *level,
                job,
                terms,
                source,
                reference: reference.unwrap_or(blank),
                intra: reference.is_none(),
                stuffed: job.min_bits.unwrap_or(0) as usize..limit,
            };
            bits.clear();
            coded.clear();
            coder.attempt(&task, &mut Output { bits, coded, reconstruction });
            if bits.len() <= limit || quant >= COARSEST {
                break;
            }
            let excess = bits.len() as f32 / limit as f32;
            quant = coarser(quant, excess, attempt, job.fine_quant.is_none());
        }
        reconstruction.canvas.crop();
        coded.complete(bits);
        coded
    }

    /// What [`encode`](Self::encode) last returned.
    pub fn coded(&self) -> &CodedPicture {
        &self.coded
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
