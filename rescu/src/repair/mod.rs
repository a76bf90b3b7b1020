//! The repairing decoder: late packets mend the reference pictures, so errors stop spreading.
//!
//! This is section III-A of Rhee and Joshi, *Error Recovery for Interactive Video Transmission over
//! the Internet*. With a cascade of 1, the newest periodic picture is their R1 and the one before
//! it their R0.

mod assembly;
mod buffer;
mod conceal;
mod decoder;
mod dependents;
mod generations;
mod journal;
mod references;
mod screen;
mod trace;

pub(crate) use assembly::Fragment;
pub use conceal::Concealment;
pub(crate) use decoder::{Arrival, Depth, Heading, RepairingDecoder};
pub(crate) use journal::Journal;
pub use journal::{Layer, Rebuild};
pub(crate) use references::Basis;
pub(crate) use screen::Screen;
pub(crate) use trace::Trace;

#[cfg(test)]
mod tests;
