//! What `rescu plan` adds to the models of [`rescu::plan`]: real picture sizes going in, and
//! checks, tables and charts coming out.

pub mod check;
pub mod clip;
mod ffprobe;
mod findings;
pub mod levels;
pub mod periods;
mod sample;
mod table;

pub use findings::{Findings, Metric, Point, Record};
pub use sample::{PAPER_FPS, Sample};
pub use table::read_frame_table;
