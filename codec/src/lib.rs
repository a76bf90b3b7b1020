//! An H.261 video encoder and decoder. It knows nothing of packets, loss or time.
//!
//! A [`PictureEncoder`] codes one picture against a [`Reference`] that the caller names. A
//! [`Decoder`] plays a whole stream; a [`MacroblockReader`] and [`reconstruct`] decode any part of
//! a picture, in any order, as often as its reference changes.
//!
//! ```
//! use rescu_codec::*;
//!
//! let format = Format::Qcif;
//! let mut source = Picture::new(format);
//! source.plane_mut(Component::Y).fill(200);
//!
//! let mut encoder = PictureEncoder::new(format, Preset::Default, Search::Fast, 1);
//! let mut reference = Reference::new(format);
//! let job = PictureJob::new(Quant::new(8)?, 0);
//! let coded = encoder.encode(&source, None, &job, &mut reference);
//!
//! let mut decoder = Decoder::new();
//! decoder.push(coded.bytes());
//! decoder.finish();
//! assert_eq!(decoder.next_picture().unwrap().picture, reference.picture());
//! # Ok::<(), QuantError>(())
//! ```

#![forbid(unsafe_code)]

mod bits;
mod decoder;
mod dsp;
mod encoder;
mod hrd;
mod macroblock;
mod picture;
mod prediction;
mod quant;
mod rate;
mod reconstruct;
mod syntax;

pub use decoder::{
    Damage, DecodedPicture, Decoder, ModeCounts, PictureReport, Splitter, decode_picture,
};
pub use dsp::SimdLevel;
#[doc(hidden)]
pub use dsp::harness;
pub use encoder::{
    CodedMacroblock, CodedPicture, PictureEncoder, PictureJob, Preset, Reference, Search,
};
pub use hrd::{Hrd, HrdViolation};
pub use macroblock::Macroblock;
pub use picture::{Component, Format, MacroblockIndex, MacroblockSet, Picture, Plane};
pub use prediction::{Prediction, Vector};
pub use quant::{Quant, QuantError};
pub use rate::{Channel, RateControl, Role};
pub use reconstruct::reconstruct;
pub use syntax::{Element, MacroblockReader, PictureHeader, Resume, SyntaxError};
