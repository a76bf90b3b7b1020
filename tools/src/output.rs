//! Output files that are whole or absent.
