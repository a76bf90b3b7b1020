//! `simulate` and `sweep`.
