//! H.261 (03/93). Clause numbers in this folder are that Recommendation's.

mod decode;
mod encoder;
mod geometry;
mod macroblock;
mod parsed;
mod prediction;
mod reconstruct;
mod set;
mod syntax;

use std::ops::Range;

pub(crate) use geometry::specialise;
pub use geometry::{Format, MacroblockIndex};
pub use macroblock::Macroblock;
pub use prediction::{Prediction, Vector};
pub use reconstruct::reconstruct;
pub use set::MacroblockSet;
pub use syntax::{Element, Header, MacroblockReader, Resume};

use crate::decoder::{Frame, PictureReport};
use crate::encoder::{Coder, Preset, Search};
use crate::parsed::Parsed;
use crate::picture::{Position, Size};
use crate::syntax::{Codec, Standard};

impl Standard for Format {
    fn codec(&self) -> Codec {
        Codec::H261
    }

    fn size(&self) -> Size {
        (*self).into()
    }

    fn position(&self, address: usize) -> Position {
        MacroblockIndex::new(address).locate(*self)
    }

    fn address(&self, position: Position) -> usize {
        MacroblockIndex::of(*self, position).get()
    }

    fn max_picture_bits(&self) -> u32 {
        Format::max_picture_bits(*self)
    }

    fn least_picture_bits(&self) -> u32 {
        32 + 26 * self.gob_count() as u32
    }

    fn decode(
        &self,
        data: &[u8],
        bits: Range<usize>,
        reference: &Frame,
        out: &mut Frame,
    ) -> PictureReport {
        decode::decode(*self, data, bits, reference.canvas.whole(), out.canvas.whole_mut())
    }

    fn parsed(&self) -> Box<dyn Parsed> {
        Box::new(parsed::Macroblocks::new(*self))
    }

    fn coder(&self, preset: Preset, search: Search, threads: usize) -> Box<dyn Coder> {
        Box::new(encoder::Encoder::new(*self, preset, search, threads))
    }
}
