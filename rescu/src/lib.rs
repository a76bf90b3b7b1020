#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod compat;
pub mod container;
mod fec;
pub mod mpeg;
mod pet;
pub mod plan;
mod repair;
mod rtp;
#[cfg(test)]
mod scene;
mod session;
mod stream;
mod units;

pub use rtp::{RtpMap, UDP_IP_BYTES};
pub use session::*;
pub use stream::*;
