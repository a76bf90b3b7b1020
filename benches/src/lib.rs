//! What the benchmarks share.

pub mod clip;
pub mod curve;
pub mod ffmpeg;
pub mod table;
