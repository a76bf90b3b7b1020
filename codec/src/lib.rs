//! An H.261 video encoder and decoder.

#![forbid(unsafe_code)]

mod picture;
mod prediction;
mod quant;

pub use picture::{Component, Format, MacroblockIndex, MacroblockSet, Picture, Plane};
pub use prediction::{Prediction, Vector};
pub use quant::{Quant, QuantError};
