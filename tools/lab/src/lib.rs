//! The lab: simulations, sweeps of them, plans, and their reports.
//!
//! It serves the `rescu` command and the bindings. It is not a stable interface: applications link
//! the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod flags;
pub mod planning;
pub mod report;
pub mod simulate;
pub mod sweep;
