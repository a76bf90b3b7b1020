//! A macroblock as the encoder chooses it: quantised, and not yet in bits.

use crate::dsp::{Block, ZIGZAG};
use crate::macroblock::{BLOCKS, Macroblock, Pattern};
use crate::prediction::Prediction;
use crate::quant::Quant;

/// The largest magnitude of a level.
pub(crate) const MAX_LEVEL: u8 = 127;

/// A level other than zero, and its scan position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub scan: u8,
    pub value: i8,
}

/// The levels of a block. They are kept last first, the order in which the trellis finds them.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Levels {
    /// In an intra block, the mean of the samples, from 1 to 254. It stands for the DC.
    pub mean: u8,
    len: u8,
    reversed: [Level; 64],
}

impl Levels {
    const EMPTY: Self = Self {
        mean: 128,
        len: 0,
        reversed: [Level { scan: 0, value: 0 }; 64],
    };

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds a level that precedes all those so far.
    #[inline(always)]
    pub fn prepend(&mut self, level: Level) {
        self.reversed[usize::from(self.len % 64)] = level;
        self.len += 1;
    }

    /// In scan order.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Level> {
        self.reversed[..self.len.into()].iter().rev().copied()
    }
}

/// All that the encoder decides about a macroblock.
#[derive(Clone, Debug)]
pub(crate) struct Quantised {
    pub prediction: Prediction,
    pub pattern: Pattern,
    /// Means nothing if the pattern is empty.
    pub quant: Quant,
    /// Only those in the pattern mean anything.
    pub blocks: [Levels; BLOCKS],
}

impl Quantised {
    pub const SKIPPED: Self = Self {
        prediction: Prediction::STILL,
        pattern: Pattern::NONE,
        quant: Quant::MAX,
        blocks: [Levels::EMPTY; BLOCKS],
    };

    #[inline(always)]
    pub fn is_skipped(&self) -> bool {
        self.pattern == Pattern::NONE && self.prediction == Prediction::STILL
    }

    pub fn skip(&mut self) {
        (self.prediction, self.pattern) = (Prediction::STILL, Pattern::NONE);
    }

    /// Fills `into` with what a decoder will parse.
    #[inline(always)]
    pub fn dequantise(&self, into: &mut Macroblock) {
        (into.prediction, into.pattern) = (self.prediction, self.pattern);
        for number in self.pattern {
            let (levels, block) = (&self.blocks[number], &mut into.blocks[number]);
            *block = Block::ZERO;
            if self.prediction == Prediction::Intra {
                block.0[0] = 8 * i16::from(levels.mean);
            }
            for level in levels.iter() {
                let place = ZIGZAG[usize::from(level.scan % 64)] % 64;
                block.0[usize::from(place)] = self.quant.reconstruct(level.value);
            }
        }
    }
}
