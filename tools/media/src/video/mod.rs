//! Pictures in and out.
//!
//! A feed yields frames as its file stores them. A [`Clip`] chooses among them and converts them
//! to 8-bit 4:2:0, and a [`Source`] is a clip at a size that its codec can code.

mod clip;
mod decoded;
mod demo;
mod feed;
mod ffmpeg;
mod images;
mod memory;
mod open;
mod planar;
mod probe;
mod raw;
mod sink;
mod source;
mod y4m_header;

pub use clip::{Clip, SourceOptions};
pub use memory::{Memory, Samples};
pub(crate) use open::{is_demo, is_pipe, name_of};
pub use rescu_samples::{
    Area, STANDARD_FORMATS, Size, resize, sample_shape, size_name, stretch, to_jpeg,
};
pub use sink::Sink;
pub use source::Source;
