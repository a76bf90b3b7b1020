//! The network: real sockets, packet captures, and traces of a path.
//!
//! It serves the `rescu` command and the bindings. It is not a stable interface: applications link
//! the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod capture;
pub mod events;
pub mod flags;
pub mod live;
pub mod trace;
