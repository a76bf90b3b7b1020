//! `--events`: what happened to each packet, and what each repair rebuilt.

mod entry;
mod log;

pub use entry::{Entry, Name, kind_name};
pub use log::EventLog;
