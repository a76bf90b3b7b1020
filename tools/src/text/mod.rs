//! Text files as people save them.

mod encoding;
mod number;
mod table;

pub use encoding::{MAX_TEXT_BYTES, decode_text, read_text};
pub use number::parse_probability;
pub use table::{Row, Table};
