//! What the decisions about a picture rest on.

use super::Reference;
use super::effort::Effort;
use super::terms::Terms;
use crate::dsp::SimdLevel;
use crate::picture::Picture;

#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub level: SimdLevel,
    pub effort: &'a Effort,
    pub terms: &'a Terms,
    pub source: &'a Picture,
    /// Its samples are not read where the terms demand intra.
    pub reference: &'a Reference,
}
