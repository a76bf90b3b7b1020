//! What the encoder hands back.

use crate::picture::{Format, MacroblockIndex};
use crate::prediction::Prediction;
use crate::syntax::Resume;

/// A macroblock that was sent, and where a packet may be cut after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodedMacroblock {
    /// Which one it is.
    pub index: MacroblockIndex,
    /// The position of the bit after it.
    pub end: usize,
    /// The state after it.
    pub resume: Resume,
    /// How it is predicted.
    pub prediction: Prediction,
}

/// The bits of one picture.
#[derive(Debug, Default, PartialEq)]
pub struct CodedPicture {
    pub(super) bytes: Vec<u8>,
    pub(super) bit_len: usize,
    pub(super) mean_quant: f32,
    pub(super) macroblocks: Vec<CodedMacroblock>,
}

impl CodedPicture {
    /// An empty picture with room for the largest.
    pub(super) fn with_room_for(format: Format) -> Self {
        Self {
            bytes: Vec::with_capacity(format.max_picture_bits() as usize / 8),
            macroblocks: Vec::with_capacity(format.macroblock_count()),
            ..Self::default()
        }
    }

    /// The bits from the start code on, padded with zeros to a whole byte.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The number of bits, with stuffing and without the padding.
    pub fn bit_len(&self) -> usize {
        self.bit_len
    }

    /// The mean quantiser of the macroblocks sent or, if there are none, the last GQUANT.
    pub fn mean_quant(&self) -> f32 {
        self.mean_quant
    }

    /// The macroblocks that were sent, in order.
    pub fn macroblocks(&self) -> &[CodedMacroblock] {
        &self.macroblocks
    }
}

impl Clone for CodedPicture {
    fn clone(&self) -> Self {
        let mut clone = Self::default();
        clone.clone_from(self);
        clone
    }

    fn clone_from(&mut self, source: &Self) {
        self.bytes.clone_from(&source.bytes);
        self.macroblocks.clone_from(&source.macroblocks);
        (self.bit_len, self.mean_quant) = (source.bit_len, source.mean_quant);
    }
}
