//! The C interface of rescu. `include/rescu.h` is generated from these sources.
//!
//! Pointers to one value cross the boundary as `Option<&T>` or `Option<Box<T>>`, so a null one has
//! to be dealt with. Only arrays and strings need `unsafe`.

// The header states the rules for pointers once, for all functions.
#![allow(clippy::missing_safety_doc)]
#![deny(clippy::undocumented_unsafe_blocks)]

mod arguments;
pub mod decoder;
pub mod encoder;
pub mod picture;
pub mod receiver;
pub mod sender;
pub mod settings;
pub mod status;

#[cfg(test)]
mod tests;
