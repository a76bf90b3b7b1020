//! The video multiplex (clause 4): headers and macroblocks, to and from bits.

pub(crate) mod codes;
mod error;
mod header;
mod lookup;
mod read_block;
mod reader;
mod resume;

pub use error::SyntaxError;
pub use header::PictureHeader;
pub use reader::{Element, MacroblockReader};
pub use resume::Resume;
