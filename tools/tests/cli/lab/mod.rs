//! `simulate`, its report, and `sweep`.

mod report;
mod simulate;
mod sweep;
