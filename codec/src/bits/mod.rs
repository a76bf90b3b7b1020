//! Strings of bits, most significant first.

mod reader;

pub(crate) use reader::BitReader;
