//! A coded picture as the encoder remembers it.

use crate::picture::geometry::MAX_MACROBLOCKS;
use crate::picture::{Format, MacroblockIndex, Picture};
use crate::prediction::Vector;

/// The most times in a row that a macroblock may be sent other than intra (clause 3.4).
const MAX_INTER_RUN: u8 = 131;
/// Macroblocks that are sent in every picture fall due over this many pictures, not all at once.
const UPDATE_SPREAD: usize = 12;

/// What passes down a chain of references about one macroblock.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct History {
    /// The times it has been sent since it was last intra.
    pub inter_run: u8,
    /// Where the search last found it to have come from.
    pub motion: Vector,
    /// The squared error that it was left with when its coding was last considered.
    pub error: f32,
    /// The price of a bit then.
    pub lambda: f32,
}

impl History {
    /// Whether the macroblock must be intra if it is sent.
    #[inline]
    pub fn is_due(&self, index: MacroblockIndex) -> bool {
        self.inter_run >= MAX_INTER_RUN - (index.get() * 5 % UPDATE_SPREAD) as u8
    }
}

/// The reconstruction of a coded picture, with what the encoder needs to predict from it.
#[derive(Debug)]
pub struct Reference {
    pub(super) picture: Picture,
    pub(super) history: Box<[History; MAX_MACROBLOCKS]>,
}

impl Reference {
    /// A mid-grey picture, to be coded into.
    pub fn new(format: Format) -> Self {
        Self {
            picture: Picture::new(format),
            history: Box::new([History::default(); MAX_MACROBLOCKS]),
        }
    }

    /// What a decoder shows.
    #[inline]
    pub fn picture(&self) -> &Picture {
        &self.picture
    }
}

impl Clone for Reference {
    fn clone(&self) -> Self {
        Self {
            picture: self.picture.clone(),
            history: self.history.clone(),
        }
    }

    fn clone_from(&mut self, source: &Self) {
        self.picture.clone_from(&source.picture);
        self.history.clone_from(&source.history);
    }
}
