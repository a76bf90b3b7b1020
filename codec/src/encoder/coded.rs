//! What the encoder hands back.

use crate::bits::BitWriter;
use crate::h261::Resume;
use crate::motion::Motion;
use crate::picture::{Position, Region};
use crate::quant::{Quant, Quants};
use crate::syntax::Syntax;

/// A macroblock that was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodedMacroblock {
    /// Which one it is.
    pub position: Position,
    /// The position of the bit after it.
    pub end: usize,
    /// The quantiser in force.
    pub quant: Quant,
    /// How it is predicted.
    pub motion: Motion,
    /// In H.261, the state after it, with which a packet may start there.
    pub resume: Option<Resume>,
}

/// The bits of one picture.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CodedPicture {
    bytes: Vec<u8>,
    bit_len: usize,
    /// The bits that its content took, which leaves out stuffing.
    pub(crate) content_bits: usize,
    pub(crate) mean_quant: f32,
    pub(crate) macroblocks: Vec<CodedMacroblock>,
    pub(crate) header_bits: usize,
    pub(crate) slices: Vec<usize>,
    pub(crate) is_deblocked: bool,
}

impl CodedPicture {
    /// An empty picture with room for the largest.
    pub(super) fn with_room_for(syntax: Syntax) -> Self {
        Self {
            bytes: Vec::with_capacity(syntax.max_picture_bits() as usize / 8),
            macroblocks: Vec::with_capacity(syntax.size().macroblock_count()),
            ..Self::default()
        }
    }

    pub(super) fn clear(&mut self) {
        self.macroblocks.clear();
        self.slices.clear();
    }

    /// Takes the bits of the attempt that stands.
    pub(super) fn complete(&mut self, bits: &BitWriter) {
        self.bytes.clear();
        self.bytes.extend_from_slice(bits.bytes());
        self.bit_len = bits.len();
        let mut quants = Quants::default();
        self.macroblocks.iter().for_each(|sent| quants.add(sent.quant));
        self.mean_quant = quants.mean().unwrap_or(self.mean_quant);
    }

    /// The bits from the start code on, padded with zeros to a whole byte.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The number of bits, with stuffing and without the padding.
    pub fn bit_len(&self) -> usize {
        self.bit_len
    }

    /// The mean quantiser of the macroblocks sent or, if there are none, the last in a header.
    pub fn mean_quant(&self) -> f32 {
        self.mean_quant
    }

    /// The macroblocks that were sent, in order.
    pub fn macroblocks(&self) -> &[CodedMacroblock] {
        &self.macroblocks
    }

    /// In H.263, the length of the picture header.
    pub fn header_bits(&self) -> usize {
        self.header_bits
    }

    /// In H.263, the byte at which each slice but the first begins.
    pub fn slices(&self) -> &[usize] {
        &self.slices
    }

    /// The macroblocks whose edges the deblocking filter smooths.
    pub fn smoothed(&self) -> Region {
        let sent = if self.is_deblocked { &self.macroblocks[..] } else { &[] };
        sent.iter().map(|sent| sent.position).collect()
    }
}
