//! Reed-Solomon parity over the packets of one picture: any k of the n packets restore all k.
//!
//! A picture's packets differ only in sequence number, marker and payload, and the first two
//! follow from a packet's place. So only the payloads are coded.

mod blocks;
mod parity;

pub(crate) use blocks::Blocks;
pub(crate) use parity::{MAX_PARITY, OVERHEAD_BYTES, protect};

#[cfg(test)]
mod tests;

#[cfg(test)]
mod definition;
