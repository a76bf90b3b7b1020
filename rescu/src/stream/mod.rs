//! Encoding and decoding of streams whose pictures name their references.

mod units;

pub use units::{Bitrate, ConfigError, FrameRate, PictureNumber, Ptdd};
