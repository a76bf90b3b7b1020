//! The codec, tested through its public interface.

mod encoding;
mod ffmpeg;
mod support;
