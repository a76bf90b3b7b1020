//! H.261 video that repairs its reference pictures from late packets.

#![forbid(unsafe_code)]

pub mod container;
pub mod plan;
mod session;
mod stream;
mod units;

pub use session::*;
pub use stream::*;
