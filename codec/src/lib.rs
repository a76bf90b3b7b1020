//! An H.261 and H.263 video encoder and decoder. It knows nothing of packets, loss or time.
//!
//! A [`PictureEncoder`] codes one picture against a [`Reference`] that the caller names. A
//! [`Decoder`] plays a whole stream; [`Parsed`] decodes any part of a picture, in any order, as
//! often as its reference changes. All three take the [`Syntax`] as a value.
//!
//! ```
//! use rescu_codec::*;
//!
//! let size = Size::new(320, 180)?;
//! let syntax = Syntax::new(Codec::H263, size)?;
//! let mut source = Picture::with_size(size);
//! source.plane_mut(Component::Y).fill(200);
//!
//! let mut encoder = PictureEncoder::new(syntax, Preset::Default, Search::Fast, 1);
//! let mut reference = Reference::new(syntax);
//! let job = PictureJob::new(Quant::new(8)?, 0);
//! let coded = encoder.encode(&source, None, &job, &mut reference);
//!
//! let mut decoder = Decoder::new(Codec::H263);
//! decoder.push(coded.bytes());
//! decoder.finish();
//! assert_eq!(decoder.next_picture().unwrap()?.picture, reference.picture());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod bits;
mod blend;
mod clock;
mod compat;
mod decoder;
mod difference;
mod dsp;
mod encoder;
mod error;
pub mod h261;
pub mod h263;
mod hrd;
mod motion;
mod parsed;
mod pattern;
mod picture;
pub mod post_filter;
mod quant;
mod rate;
mod syntax;

pub use blend::{Hypothesis, Shift, blend};
pub use clock::Clock;
pub use decoder::{
    DecodedPicture, Decoder, Frame, ModeCounts, PictureReport, Sniffer, Splitter, decode_picture,
};
pub use difference::{absolute_error, squared_error};
pub use dsp::SimdLevel;
#[doc(hidden)]
pub use dsp::harness;
pub use encoder::{
    CodedMacroblock, CodedPicture, PictureEncoder, PictureJob, Preset, Reference, Search,
};
pub use error::{Damage, SyntaxError};
pub use h261::{Format, MacroblockIndex, MacroblockSet};
pub use hrd::{Hrd, HrdViolation};
pub use motion::{HalfVector, Motion};
pub use parsed::{Deblocker, Extent, Hint, Inherited, Parsed, Piece, Reading, Start};
pub use picture::{
    Canvas, Component, Grid, Padder, Picture, Plane, Position, Region, Size, SizeError,
    copy_macroblock,
};
pub use quant::{Quant, QuantError};
pub use rate::{Channel, RateControl, Role};
pub use syntax::{Codec, CodecError, PictureHeader, Syntax};
