//! The macroblocks of a picture that arrives in pieces.

use std::ops::Range;

use super::deblock::{Strength, deblock_again};
use super::reconstruct::reconstruct;
use super::syntax::reader::{Macroblock, Reader, Sink};
use super::syntax::segment::{Segment, pass_start_code};
use super::{Annexes, Header, Options};
use crate::bits::BitReader;
use crate::error::SyntaxError;
use crate::motion::Motion;
use crate::parsed::{
    Deblocker, Extent, Hint, Inherited, Parsed, Piece, Reading, Residual, Residuals, Start,
};
use crate::picture::{Grid, Picture, Position, Region, Size, copy_macroblock};
use crate::quant::{Quant, Quants};

pub(super) struct Macroblocks {
    size: Size,
    header: Option<Header>,
    /// Meaningful where `received`.
    slots: Grid<(Motion, Residual)>,
    strengths: Grid<Strength>,
    residuals: Residuals,
    quants: Quants,
    received: Region,
    skipped: Region,
}

impl Macroblocks {
    pub fn new(size: Size) -> Self {
        Self {
            size,
            header: None,
            slots: Grid::new(size, (Motion::STILL, Residual::default())),
            strengths: Grid::new(size, Strength::NONE),
            residuals: Residuals::default(),
            quants: Quants::default(),
            received: Region::default(),
            skipped: Region::default(),
        }
    }

    fn annexes(&self) -> Annexes {
        self.header.map_or(Annexes::NONE, |header| header.options.annexes)
    }

    /// The header that a piece other than the first stands for.
    fn hinted(&self, piece: &Piece, earlier: Option<Options>) -> Option<Header> {
        match &piece.hint {
            Hint::None => None,
            Hint::Copy(copy) => {
                Header::read(&mut BitReader::new(copy, 0..8 * copy.len()), earlier).ok()
            }
            Hint::Ours => {
                let mut bits = BitReader::new(&piece.data, piece.bits.clone());
                pass_start_code(&mut bits);
                let segment = Segment::read(&mut bits, &Segment::our_options(self.size)).ok()??;
                Some(segment.our_header(self.size))
            }
        }
    }
}

impl Parsed for Macroblocks {
    fn clear(&mut self) {
        self.header = None;
        (self.received, self.skipped) = (Region::default(), Region::default());
        self.strengths.cells_mut().fill(Strength::NONE);
        self.residuals.clear();
        self.quants = Quants::default();
    }

    fn read(&mut self, piece: &Piece, inherited: &mut Inherited) -> Reading {
        let start = BitReader::new(&piece.data, piece.bits.clone());
        let mut bits = start;
        let own = match piece.start {
            Start::Code => Header::read(&mut bits, inherited.0).ok(),
            Start::After(_) | Start::Unknown => None,
        };
        let fits = |header: &Header| header.options.size == self.size;
        let Some(header) =
            self.header.or_else(|| own.or_else(|| self.hinted(piece, inherited.0)).filter(fits))
        else {
            return Reading::NeedsHeader;
        };
        (self.header, inherited.0) = (Some(header), Some(header.options));
        match own.filter(fits) {
            Some(own) => Reader::new(Header { quant: own.quant, ..header }).read(bits, true, self),
            None => Reader::new(header).read(start, false, self),
        }
        // Every skipped macroblock has a bit of its own, so nothing lies between two pieces.
        Reading::Done(Extent::default())
    }

    fn skip(&mut self, addresses: Range<usize>) {
        addresses.for_each(|address| self.skipped(self.size.position(address), 1));
    }

    fn received(&self) -> &Region {
        &self.received
    }

    fn mean_quant(&self) -> Option<f32> {
        self.quants.mean()
    }

    fn motion(&self, position: Position) -> Motion {
        self.slots[position].0
    }

    fn reconstruct(&self, position: Position, reference: &Picture, out: &mut Picture) {
        if self.skipped.contains(position) {
            return copy_macroblock(reference, out, position);
        }
        let (motion, residual) = self.slots[position];
        let round_down = self.header.is_some_and(|header| header.round_down);
        reconstruct(motion, round_down, self.residuals.blocks(residual), position, reference, out);
    }

    fn deblocker(&self) -> Option<&dyn Deblocker> {
        Some(self)
    }
}

impl Deblocker for Macroblocks {
    fn smoothed(&self) -> Region {
        match self.annexes().deblocking {
            true => Region::all(self.size) - self.skipped,
            false => Region::default(),
        }
    }

    fn filter(&self, unfiltered: &Picture, rebuilt: &Region, out: &mut Picture) -> Region {
        if self.annexes().deblocking {
            return deblock_again(&self.strengths, unfiltered, rebuilt, out);
        }
        rebuilt.iter().for_each(|position| copy_macroblock(unfiltered, out, position));
        *rebuilt
    }
}

impl Sink for Macroblocks {
    fn skipped(&mut self, first: Position, count: usize) {
        for position in
            (first.column()..).take(count).map(|column| Position::new(column, first.row()))
        {
            if !self.received.contains(position) {
                self.received.insert(position);
                self.skipped.insert(position);
                self.slots[position] = (Motion::STILL, Residual::default());
            }
        }
    }

    fn coded(&mut self, position: Position, macroblock: &Macroblock) {
        if !self.received.contains(position) {
            self.received.insert(position);
            self.quants.add(macroblock.quant);
            self.strengths[position] = Strength::new(macroblock.quant, self.annexes());
            self.slots[position] =
                (macroblock.motion, self.residuals.push(macroblock.pattern, &macroblock.blocks));
        }
    }

    fn ended(&mut self, _: Range<usize>, _: Quant, _: Option<SyntaxError>) {}
}
