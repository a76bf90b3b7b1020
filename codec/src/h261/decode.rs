//! Decoding one picture.

use std::ops::Range;

use super::geometry::GOB_MACROBLOCKS;
use super::reconstruct::reconstruct_with;
use super::{
    Element, Format, Header, Macroblock, MacroblockIndex, MacroblockReader, MacroblockSet,
    Prediction, Vector, specialise,
};
use crate::decoder::{ModeCounts, PictureReport};
use crate::dsp::{Kernels, SimdLevel, dispatch};
use crate::error::{Damage, SyntaxError};
use crate::picture::Picture;
use crate::quant::Quants;

#[inline(always)]
fn count(modes: &mut ModeCounts, prediction: Prediction) {
    match prediction {
        Prediction::Intra => modes.intra += 1,
        Prediction::Inter { vector, filter } => {
            modes.filtered += usize::from(filter);
            modes.motion += usize::from(!filter & (vector != Vector::ZERO));
            modes.inter += usize::from(!filter & (vector == Vector::ZERO));
        }
    }
}

pub(super) fn decode(
    format: Format,
    data: &[u8],
    bits: Range<usize>,
    reference: &Picture,
    out: &mut Picture,
) -> PictureReport {
    // One long copy is quicker than a short one for each run of skipped macroblocks.
    out.clone_from(reference);
    let mut progress = Progress::new(format, bits.len());
    let mut reader = MacroblockReader::new(format, data, bits, None);
    let (reference, out) = (reference.as_bytes(), out.as_bytes_mut());
    dispatch!(SimdLevel::current(), kernels => specialise!(format => {
        decode_elements(kernels, format, &mut reader, &mut progress, reference, out)
    }));
    progress.finish()
}

#[inline(always)]
fn decode_elements(
    kernels: impl Kernels,
    format: Format,
    reader: &mut MacroblockReader<'_>,
    progress: &mut Progress,
    reference: &[u8],
    out: &mut [u8],
) {
    let mut macroblock = Macroblock::default();
    loop {
        match reader.next_inline(format, &mut macroblock) {
            Ok(Some(Element::Macroblock(index))) => {
                reconstruct_with(
                    kernels,
                    format,
                    macroblock.prediction,
                    macroblock.coded(),
                    index,
                    reference,
                    out,
                );
                count(&mut progress.report.modes, macroblock.prediction);
                if let Some(quant) = reader.quant() {
                    progress.quants.add(quant);
                }
                progress.pending.start = index.get() + 1;
            }
            Ok(Some(Element::Gob(first))) => progress.begin_gob(first, reader),
            Ok(Some(Element::Picture(header))) if progress.report.header.is_none() => {
                progress.begin_picture(header);
            }
            Ok(Some(Element::Picture(_)) | None) => return,
            Err(error) => {
                progress.fail(error, reader);
                if !reader.resynchronise() {
                    return;
                }
            }
        }
    }
}

/// A report in the making.
struct Progress {
    format: Format,
    report: PictureReport,
    lost: MacroblockSet,
    gob: Option<u8>,
    /// The macroblocks of the current GOB that may yet be sent.
    pending: Range<usize>,
    quants: Quants,
}

impl Progress {
    fn new(format: Format, bit_len: usize) -> Self {
        Self {
            format,
            report: PictureReport { bit_len, ..PictureReport::default() },
            lost: MacroblockSet::all(format),
            gob: None,
            pending: 0..0,
            quants: Quants::default(),
        }
    }

    fn begin_picture(&mut self, header: Header) {
        self.report.header = Some(header.into());
        if header.format != self.format {
            self.note(SyntaxError::WrongFormat(header.format));
        }
    }

    fn begin_gob(&mut self, first: MacroblockIndex, reader: &MacroblockReader<'_>) {
        self.pending = first.get()..first.get() + GOB_MACROBLOCKS;
        self.lost -= MacroblockSet::range(self.pending.clone());
        self.report.gobs += 1;
        self.report.mean_quant = reader.quant().map_or(0.0, |quant| quant.get().into());
        self.gob = Some(first.gob(self.format));
    }

    fn fail(&mut self, error: SyntaxError, reader: &MacroblockReader<'_>) {
        // A faulty header has at least shown that the GOB before it was complete.
        if reader.quant().is_some() {
            self.lost |= MacroblockSet::range(self.pending.clone());
        }
        self.note(error);
    }

    fn note(&mut self, error: SyntaxError) {
        let gob = self.gob;
        self.report.damage.get_or_insert(Damage { error, gob, macroblock: None });
    }

    fn finish(mut self) -> PictureReport {
        if self.report.header.is_none() {
            self.gob = None;
            self.note(SyntaxError::MissingStartCode);
        }
        self.report.mean_quant = self.quants.mean().unwrap_or(self.report.mean_quant);
        self.report.lost.extend(self.lost.iter().map(|index| index.locate(self.format)));
        self.report
    }
}
