//! The codec, tested through its public interface.

mod decoding;
mod encoding;
mod ffmpeg;
mod levels;
mod reading;
mod support;
