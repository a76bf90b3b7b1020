//! Priority encoding transmission, after Albanese et al.: a group of pictures is coded across its
//! packets so that any share x of them restores every picture of priority x.
//!
//! Each kind of picture has a section, with a Reed-Solomon code of its own. Every packet carries
//! one stripe of each section. `docs/reference/wire-format.md` specifies the format.

mod decoder;
mod group;
mod layout;

pub(crate) use decoder::Decoder;
pub(crate) use group::{Group, MIN_PRIORITY};
pub(crate) use layout::HEADER_BYTES;

#[cfg(test)]
mod tests;
