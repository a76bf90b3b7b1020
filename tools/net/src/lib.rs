//! The network: real sockets, packet captures, and models of a path.
//!
//! It serves the `rescu` command and the bindings. It is not a stable interface: applications link
//! the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod capture;
pub mod channel;
pub mod events;
pub mod flags;
pub mod live;
