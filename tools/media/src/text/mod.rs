//! Text files as people save them.

mod encoding;
mod heading;
mod number;
mod quantity;
mod table;

pub use encoding::{MAX_TEXT_BYTES, decode_text, read_text};
pub use number::parse_probability;
pub use quantity::Units;
pub use table::{Row, Table};
