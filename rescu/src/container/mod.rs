//! The `.rescu` file: coded pictures, each with its number, its reference and a checksum.
//!
//! [`Decoder`](crate::Decoder) plays these files by itself. This module is for writing them, and
//! for reading them without decoding. `docs/reference/file-format.md` gives the bytes.

mod header;
mod reader;
mod record;
mod writer;

pub use header::{Header, MAGIC};
pub(crate) use reader::recognise;
pub use reader::{ReadError, Reader};
pub use record::Record;
pub(crate) use record::codec_of;
pub use writer::Writer;

#[cfg(test)]
mod tests;
