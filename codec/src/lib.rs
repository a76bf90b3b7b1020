//! An H.261 video encoder and decoder.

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
