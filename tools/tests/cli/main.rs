//! The `rescu` command, run as a user runs it. One binary holds every test, to link only once.

#[path = "../common/mod.rs"]
pub mod common;

mod h263;
mod lab;
mod media;
mod mpeg;
mod net;
mod plan;
mod spoiled;
mod streams;
