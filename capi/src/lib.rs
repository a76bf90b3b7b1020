//! The C interface of rescu.
