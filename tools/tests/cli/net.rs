//! `send` and `recv`.
