//! The macroblocks of a picture that arrives in pieces.

use std::ops::Range;

use super::reconstruct::reconstruct_blocks;
use super::{Element, Format, Macroblock, MacroblockIndex, MacroblockReader, Prediction};
use crate::motion::Motion;
use crate::parsed::{
    Deblocker, Extent, Inherited, Parsed, Piece, Reading, Residual, Residuals, Start,
};
use crate::picture::{Grid, Picture, Position, Region};
use crate::quant::Quants;

pub(super) struct Macroblocks {
    format: Format,
    /// Meaningful where `received`.
    slots: Grid<(Prediction, Residual)>,
    residuals: Residuals,
    quants: Quants,
    received: Region,
}

impl Macroblocks {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            slots: Grid::new(format.into(), (Prediction::STILL, Residual::default())),
            residuals: Residuals::default(),
            quants: Quants::default(),
            received: Region::default(),
        }
    }

    fn store(&mut self, index: MacroblockIndex, macroblock: Option<&Macroblock>) {
        let position = index.locate(self.format);
        if !self.received.contains(position) {
            self.received.insert(position);
            self.slots[position] = match macroblock {
                Some(sent) => (sent.prediction, self.residuals.push(sent.pattern, &sent.blocks)),
                None => (Prediction::STILL, Residual::default()),
            };
        }
    }

    fn read_piece(&mut self, piece: &Piece) -> Extent {
        let resume = match piece.start {
            Start::After(resume) => Some(resume),
            Start::Code | Start::Unknown => None,
        };
        let mut reader =
            MacroblockReader::new(self.format, &piece.data, piece.bits.clone(), resume);
        if piece.start == Start::Unknown && !reader.resynchronise() {
            return Extent::default();
        }

        // The first macroblock that is not accounted for.
        let mut cursor = resume.and_then(|resume| {
            let first = MacroblockIndex::first_of_gob(self.format, resume.gob)?;
            Some(first.get() + usize::from(resume.address))
        });
        let mut begins = None;
        let mut at_beginning = piece.start == Start::Code;
        let mut macroblock = Macroblock::default();
        loop {
            let (address, after) = match reader.next(&mut macroblock) {
                Ok(Some(Element::Picture(_))) if at_beginning => (0, 0),
                Ok(Some(Element::Gob(first))) => (first.get(), first.get()),
                Ok(Some(Element::Macroblock(index))) => {
                    self.store(index, Some(&macroblock));
                    reader.quant().into_iter().for_each(|quant| self.quants.add(quant));
                    (index.get(), index.get() + 1)
                }
                Ok(Some(Element::Picture(_)) | None) => return Extent { begins, ends: cursor },
                Err(_) if reader.resynchronise() => {
                    (cursor, at_beginning) = (None, false);
                    continue;
                }
                Err(_) => return Extent { begins, ends: None },
            };
            self.skip(cursor.unwrap_or(address)..address);
            cursor = Some(after);
            if std::mem::take(&mut at_beginning) {
                begins = Some(address);
            }
        }
    }
}

impl Parsed for Macroblocks {
    fn clear(&mut self) {
        self.received = Region::default();
        self.residuals.clear();
        self.quants = Quants::default();
    }

    fn read(&mut self, piece: &Piece, _: &mut Inherited) -> Reading {
        Reading::Done(self.read_piece(piece))
    }

    fn skip(&mut self, addresses: Range<usize>) {
        addresses.for_each(|address| self.store(MacroblockIndex::new(address), None));
    }

    fn received(&self) -> &Region {
        &self.received
    }

    fn mean_quant(&self) -> Option<f32> {
        self.quants.mean()
    }

    fn motion(&self, position: Position) -> Motion {
        self.slots[position].0.into()
    }

    fn reconstruct(&self, position: Position, reference: &Picture, out: &mut Picture) {
        let (prediction, residual) = self.slots[position];
        let (blocks, index) =
            (self.residuals.blocks(residual), MacroblockIndex::of(self.format, position));
        reconstruct_blocks(self.format, prediction, blocks, index, reference, out);
    }

    fn deblocker(&self) -> Option<&dyn Deblocker> {
        None
    }
}
