//! Losses and delays that were measured on a real path: one entry a packet.

mod columns;
mod delay;
mod loss;
mod sense;

pub use delay::{TimeUnit, delay_trace};
pub use loss::{loss_trace, read_loss_trace};
