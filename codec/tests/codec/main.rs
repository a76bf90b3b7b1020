//! The codec, tested through its public interface.

mod ffmpeg;
mod support;
