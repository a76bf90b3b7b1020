//! Stored MPEG-1 and MPEG-2 video: the streams that are sent as they are coded, and what a player
//! makes of the pictures that arrive. FFmpeg does all the coding and decoding.

mod making;
mod original;
mod programme;
mod reader;
mod recipe;
mod tape;

use std::path::Path;

pub use crate::ffmpeg::is_installed as can_decode;
use crate::sequence::extension;
pub use original::Original;
pub use programme::{Part, Programme};
pub use recipe::Recipe;
pub use tape::{Screen, Tape, measured_size};

/// Whether a name is that of a bare stream of MPEG video.
pub fn is_stream_name(path: &Path) -> bool {
    ["m1v", "m2v", "mpv"].contains(&extension(path).as_str())
}

/// Whether an output can take such a stream: it has such a name, or like a pipe no extension.
pub fn takes_stream(path: &Path) -> bool {
    is_stream_name(path) || extension(path).is_empty()
}
