//! `simulate`, its report, and `sweep`.

mod events;
mod figures;
mod report;
mod simulate;
mod sweep;
mod traces;
