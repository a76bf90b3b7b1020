//! Pictures in and out.
//!
//! A feed yields frames as its file stores them. A [`Clip`] chooses among them and converts them
//! to 8-bit 4:2:0, and a [`Source`] is a clip at a size that its codec can code.

mod clip;
mod colour;
mod convert;
mod decoded;
mod demo;
mod feed;
mod ffmpeg;
mod framing;
mod images;
mod layout;
mod memory;
mod open;
mod planar;
mod probe;
mod raw;
mod shape;
mod sink;
mod source;
mod y4m_header;

pub use clip::{Clip, SourceOptions};
pub use convert::{resize, stretch};
pub use framing::Area;
pub use images::to_jpeg;
pub use layout::Size;
pub use memory::{Memory, Samples};
pub(crate) use open::{is_demo, is_pipe, name_of};
pub use shape::{STANDARD_FORMATS, sample_shape, size_name};
pub use sink::Sink;
pub use source::Source;
