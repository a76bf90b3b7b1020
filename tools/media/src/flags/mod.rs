//! The flags that choose, code and log pictures, which the command and the bindings share.

mod coding;
mod encode;
mod input;
mod log;
mod salvage;
mod threads;
mod usage;
pub mod values;

pub use coding::{CodingArgs, parse_bitrate};
pub use encode::{EncodeArgs, Encoded};
pub use input::{InputArgs, ReadingArgs};
pub use log::LogArgs;
pub use salvage::Salvage;
pub use threads::Threads;
pub use usage::Usage;
