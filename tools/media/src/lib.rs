//! Media in and out: video, coded streams and text, and the comparison of two clips.
//!
//! It serves the `rescu` command and the bindings. It is not a stable interface: applications link
//! the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod coded;
mod compression;
mod ffmpeg;
pub mod flags;
pub mod metrics;
pub mod mpeg;
pub mod output;
pub mod sequence;
pub mod text;
pub mod video;
