//! Decoding one picture.

use std::ops::Range;

use super::deblock::{Strength, deblock};
use super::reconstruct::Predictor;
use super::syntax::reader::{Macroblock, Reader, Sink};
use super::{Annexes, Header};
use crate::bits::BitReader;
use crate::decoder::{Frame, PictureReport};
use crate::dsp::{Kernels, SimdLevel, Site, dispatch};
use crate::error::{Damage, SyntaxError};
use crate::motion::Motion;
use crate::picture::{Grid, Position, Region, Size, copy_macroblock};
use crate::quant::{Quant, Quants};

pub(super) fn decode(
    size: Size,
    data: &[u8],
    bits: Range<usize>,
    reference: &Frame,
    out: &mut Frame,
) -> PictureReport {
    let mut report = PictureReport { bit_len: bits.len(), ..PictureReport::default() };
    let mut bits = BitReader::new(data, bits);
    let header = Header::read(&mut bits, reference.options);
    report.header = header.ok().map(Into::into);
    let header = header.and_then(|header| match header.options.size {
        named if named == size => Ok(header),
        named => Err(SyntaxError::WrongSize(named)),
    });
    out.options = header.ok().map(|header| header.options).or(reference.options);
    let (reference, picture) = (reference.canvas.whole(), out.canvas.whole_mut());
    let header = match header {
        Ok(header) => header,
        Err(error) => {
            picture.clone_from(reference);
            let damage = Some(Damage { error, gob: None, macroblock: None });
            return PictureReport { damage, lost: Region::all(size), ..report };
        }
    };

    let (level, annexes) = (SimdLevel::current(), header.options.annexes);
    let strengths = out.strengths.get_or_insert_with(|| Grid::new(size, Strength::NONE));
    strengths.cells_mut().fill(Strength::NONE);
    let mut progress =
        Progress { size, report, read: Region::default(), quants: Quants::default() };
    let mut overhang = [0; _];
    dispatch!(level, kernels => {
        let mut painter = Painter {
            kernels,
            size: size.whole(),
            annexes,
            predictor: Predictor::new(reference, header.round_down, &mut overhang),
            reference: reference.as_bytes(),
            out: picture.as_bytes_mut(),
            strengths,
            progress: &mut progress,
        };
        Reader::new(header).read(bits, true, &mut painter)
    });

    let report = progress.finish();
    for position in report.lost.iter() {
        copy_macroblock(reference, picture, position);
    }
    if annexes.deblocking {
        deblock(level, strengths, picture);
    }
    report
}

/// Reconstructs each macroblock as it is read.
struct Painter<'a, K> {
    kernels: K,
    size: Size,
    annexes: Annexes,
    predictor: Predictor<'a>,
    reference: &'a [u8],
    out: &'a mut [u8],
    strengths: &'a mut Grid<Strength>,
    progress: &'a mut Progress,
}

impl<K: Kernels> Sink for Painter<'_, K> {
    #[inline(always)]
    fn skipped(&mut self, first: Position, count: usize) {
        Site::new(self.size, first).copy_run(count, self.reference, self.out);
    }

    #[inline(always)]
    fn coded(&mut self, position: Position, macroblock: &Macroblock) {
        let (place, motion) = ((position, Site::new(self.size, position)), macroblock.motion);
        let blocks = macroblock.pattern.map(
            #[inline(always)]
            |block| (block, &macroblock.blocks[block]),
        );
        self.predictor.reconstruct(self.kernels, place, motion, blocks, self.out);
        self.strengths[position] = Strength::new(macroblock.quant, self.annexes);

        let (modes, is_intra) = (&mut self.progress.report.modes, matches!(motion, Motion::Intra));
        modes.intra += usize::from(is_intra);
        modes.inter += usize::from(motion.is_still());
        modes.motion += usize::from(!is_intra & !motion.is_still());
        self.progress.quants.add(macroblock.quant);
    }

    fn ended(&mut self, addresses: Range<usize>, quant: Quant, fault: Option<SyntaxError>) {
        self.progress.ended(addresses, quant, fault);
    }
}

/// A report in the making.
struct Progress {
    size: Size,
    report: PictureReport,
    read: Region,
    quants: Quants,
}

impl Progress {
    fn ended(&mut self, addresses: Range<usize>, quant: Quant, fault: Option<SyntaxError>) {
        if let Some(error) = fault {
            self.note(
                error,
                self.size.position(addresses.end.min(self.size.macroblock_count() - 1)),
            );
        }
        self.read.insert_run(self.size, addresses);
        self.report.gobs += 1;
        self.report.mean_quant = quant.get().into();
    }

    fn note(&mut self, error: SyntaxError, position: Position) {
        self.report.damage.get_or_insert(Damage { error, gob: None, macroblock: Some(position) });
    }

    fn finish(mut self) -> PictureReport {
        self.report.lost = Region::all(self.size) - self.read;
        if let Some(first) = self.report.lost.iter().next() {
            self.note(SyntaxError::MissingMacroblocks, first);
        }
        self.report.mean_quant = self.quants.mean().unwrap_or(self.report.mean_quant);
        self.report
    }
}
