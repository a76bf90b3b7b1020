//! The codec, tested through its public interface.

mod decoding;
mod encoding;
mod ffmpeg;
mod h263;
mod levels;
mod post_filter;
mod reading;
mod support;
