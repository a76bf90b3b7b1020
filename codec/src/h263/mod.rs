//! H.263 version 2. Clause numbers in this folder are that Recommendation's.

mod annexes;
mod deblock;
mod decode;
mod encoder;
mod intra;
mod parsed;
mod quant;
mod reconstruct;
mod syntax;
mod vectors;

use std::ops::Range;

pub use annexes::Annexes;
pub(crate) use deblock::Strength;
pub(crate) use encoder::Lineage;
pub(crate) use syntax::{Header, Options};

use crate::decoder::{Frame, PictureReport};
use crate::encoder::{Coder, Preset, Search};
use crate::parsed::Parsed;
use crate::picture::{Position, Size};
use crate::syntax::{Codec, Standard};

/// H.263 at one picture size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Layout(pub Size);

impl Standard for Layout {
    fn codec(&self) -> Codec {
        Codec::H263
    }

    fn size(&self) -> Size {
        self.0
    }

    fn position(&self, address: usize) -> Position {
        self.0.position(address)
    }

    fn address(&self, position: Position) -> usize {
        position.row() * self.0.columns() + position.column()
    }

    /// Table 1 up to CIF. Above, the table would leave a macroblock as little as a sixth of what it
    /// has in CIF, so the limit grows with the area, as clause 3.6 lets two ends agree.
    fn max_picture_bits(&self) -> u32 {
        1024 * (256 * self.0.macroblock_count() as u32).div_ceil(396).max(64)
    }

    fn least_picture_bits(&self) -> u32 {
        128 + self.0.macroblock_count() as u32
    }

    fn decode(
        &self,
        data: &[u8],
        bits: Range<usize>,
        reference: &Frame,
        out: &mut Frame,
    ) -> PictureReport {
        decode::decode(self.0, data, bits, reference, out)
    }

    fn parsed(&self) -> Box<dyn Parsed> {
        Box::new(parsed::Macroblocks::new(self.0))
    }

    fn coder(&self, preset: Preset, search: Search, threads: usize) -> Box<dyn Coder> {
        Box::new(encoder::Encoder::new(self.0, preset, search, threads))
    }
}
