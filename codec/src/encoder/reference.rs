//! A coded picture as the encoder remembers it.

use super::history::History;
use crate::picture::geometry::MAX_MACROBLOCKS;
use crate::picture::{Format, Picture};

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
            history: Box::new([History::UNKNOWN; MAX_MACROBLOCKS]),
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
        Self { picture: self.picture.clone(), history: self.history.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.picture.clone_from(&source.picture);
        self.history.clone_from(&source.history);
    }
}
