//! Parity that covers a picture and the periodic pictures before it.
//!
//! Each packet is one linear equation in the packets of its window. What a picture does not need of
//! its parity thus restores an earlier one, a round trip sooner than a retransmission could. The
//! idea is that of RFC 8681, and of Rudow and others, *Tambur*.

mod equations;
mod field;
mod payload;
mod restorer;
mod window;

pub(crate) use payload::{OVERHEAD_BYTES, is_sliding};
pub(crate) use restorer::Restorer;
pub(crate) use window::Window;

#[cfg(test)]
mod tests;
