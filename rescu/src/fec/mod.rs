//! Parity packets, in two forms.
//!
//! A *block* is Reed-Solomon parity over the packets of one picture: any k of the n packets restore
//! all k. They differ only in sequence number, marker and payload, and the first two follow from a
//! packet's place, so only the payloads are coded. [`sliding`] parity covers earlier pictures too.

mod blocks;
mod parity;
pub(crate) mod sliding;

pub(crate) use blocks::Blocks;
pub(crate) use parity::{MAX_PARITY, OVERHEAD_BYTES, protect};

#[cfg(test)]
mod tests;

#[cfg(test)]
mod definition;
