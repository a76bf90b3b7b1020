//! Decoding a picture piece by piece, in any order, and again when its reference has changed.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::dsp::Block;
use crate::h261::Resume;
use crate::h263;
use crate::motion::Motion;
use crate::pattern::{BLOCKS, Pattern};
use crate::picture::{Picture, Position, Region};

/// Where in the bitstream a piece starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// At a start code.
    Code,
    /// After an H.261 macroblock, in this state.
    After(Resume),
    /// Anywhere, so it has to be joined to the piece before it.
    Unknown,
}

/// A piece of one picture's bitstream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    /// Where it starts.
    pub start: Start,
    /// Its bytes.
    pub data: Vec<u8>,
    /// The bits of `data` that count.
    pub bits: Range<usize>,
    /// What it tells of the picture's header, should the piece that holds it be missing.
    pub hint: Hint,
}

/// What a piece tells of its picture's header. H.261's GOBs need none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Hint {
    /// Nothing.
    #[default]
    None,
    /// A copy of the header, from its start code.
    Copy(Vec<u8>),
    /// The piece is of a predicted picture from this crate's encoder, whose slices tell the rest
    /// given the size.
    Ours,
}

impl Piece {
    /// Adds the bits of the piece that follows this one.
    pub fn append(&mut self, next: &Self) {
        self.data.truncate(self.bits.end.div_ceil(8));
        let (filled, mut from) = (self.bits.end % 8, next.bits.start);
        if let Some(last) = self.data.last_mut().filter(|_| filled > 0) {
            *last = *last & !(0xff >> filled) | next.byte_at(from) >> filled;
            from += 8 - filled;
        }
        self.data.extend((from..next.bits.end).step_by(8).map(|bit| next.byte_at(bit)));
        self.bits.end += next.bits.len();
    }

    /// The eight bits from `position` on, with zeros past the end.
    fn byte_at(&self, position: usize) -> u8 {
        (crate::bits::BitReader::new(&self.data, position..self.bits.end).peek() >> 56) as u8
    }
}

/// The places in coding order at which a piece was found to begin and end, each only if no damage
/// hides it. Between one piece's end and the next one's beginning, all macroblocks are skipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    /// The first macroblock that it accounts for.
    pub begins: Option<usize>,
    /// The first macroblock after those.
    pub ends: Option<usize>,
}

/// What a picture's header may leave to an earlier one. It goes in as the reference's, and comes out
/// as the picture's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inherited(pub(crate) Option<h263::Options>);

/// What became of a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Its macroblocks were stored.
    Done(Extent),
    /// It cannot be parsed before the picture's header is known.
    NeedsHeader,
}

/// The macroblocks of one picture, as far as they have been read. None depends on another, so each
/// can be reconstructed again when its reference has been repaired.
///
/// Pictures given to it are like [`Syntax::blank`](crate::Syntax::blank).
pub trait Parsed: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Forgets the picture, and keeps the memory.
    fn clear(&mut self);

    /// Stores the macroblocks of a piece. Those that are already there stay as they are.
    fn read(&mut self, piece: &Piece, inherited: &mut Inherited) -> Reading;

    /// Notes that the macroblocks at these places in coding order lie between two pieces.
    fn skip(&mut self, addresses: Range<usize>);

    /// The macroblocks that have been read, or are known to be skipped.
    fn received(&self) -> &Region;

    /// The mean quantiser of the macroblocks that have been read and were not skipped, if any.
    fn mean_quant(&self) -> Option<f32>;

    /// How a received macroblock is predicted.
    fn motion(&self, position: Position) -> Motion;

    /// Writes a received macroblock of `out`: its prediction from `reference`, plus its residual.
    fn reconstruct(&self, position: Position, reference: &Picture, out: &mut Picture);

    /// The filter that the picture goes through after reconstruction, if the syntax has one.
    fn deblocker(&self) -> Option<&dyn Deblocker>;
}

/// The deblocking filter of one picture, as far as its macroblocks have been received.
pub trait Deblocker {
    /// The macroblocks whose edges it smooths, or may once they are received.
    fn smoothed(&self) -> Region;

    /// Brings `out` up to date with the `rebuilt` macroblocks of `unfiltered`. Returns the
    /// macroblocks that it wrote, which take in their neighbours.
    fn filter(&self, unfiltered: &Picture, rebuilt: &Region, out: &mut Picture) -> Region;
}

/// The coded blocks of a picture, packed, since most macroblocks have few or none.
#[derive(Debug, Default)]
pub(crate) struct Residuals(Vec<Block>);

/// Where one macroblock's blocks are in [`Residuals`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Residual {
    pattern: Pattern,
    first: u16,
}

impl Residuals {
    /// Empties the store. The room that an unusually dense picture took is given back.
    pub fn clear(&mut self) {
        self.0.shrink_to(2 * self.0.len());
        self.0.clear();
    }

    pub fn push(&mut self, pattern: Pattern, blocks: &[Block; BLOCKS]) -> Residual {
        let first = self.0.len() as u16;
        if self.0.capacity() < self.0.len() + BLOCKS {
            self.0.reserve_exact(64 + self.0.len() / 4);
        }
        self.0.extend(pattern.map(|block| blocks[block]));
        Residual { pattern, first }
    }

    /// The coded blocks of a macroblock, with their numbers.
    #[inline(always)]
    pub fn blocks(&self, residual: Residual) -> impl Iterator<Item = (usize, &Block)> {
        residual.pattern.zip(&self.0[residual.first.into()..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appending_ignores_the_unused_bits_of_both_sides() {
        let piece = |data: &[u8], bits| Piece {
            start: Start::Unknown,
            data: data.to_vec(),
            bits,
            hint: Hint::None,
        };
        let mut joined = piece(&[0b1010_1111], 0..4);
        joined.append(&piece(&[0b1100_1100, 0b1011_1111], 2..10));
        assert_eq!(joined, piece(&[0b1010_0011, 0b0010_0000], 0..12));
    }
}
