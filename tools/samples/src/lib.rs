//! The tools' loops over samples: conversion, still images, the built-in scene, and the measures
//! of picture quality. They have a crate of their own so that they can be optimised without the
//! much larger code that opens files and reads flags.
//!
//! It serves the `rescu` command and the bindings. It is not a stable interface: applications link
//! the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

mod colour;
mod convert;
pub mod demo;
mod differences;
mod framing;
mod layout;
mod planes;
mod psnr;
mod shape;
mod ssim;
mod still;

pub use colour::{Matrix, from_rgb};
pub use convert::{Converter, resize, stretch};
pub use differences::differences;
pub use framing::{Area, Framing};
pub use layout::{Layout, Sampling, Size};
pub use planes::Planes;
pub use psnr::{Capped, PsnrSummary, Quality, percentile, psnr};
pub use shape::{STANDARD_FORMATS, is_standard, natural_size, sample_shape, size_name};
pub use ssim::ssim;
pub use still::{Image, to_jpeg, write_png};
