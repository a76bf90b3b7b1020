//! Why a stream cannot be split.

use std::io;

/// What stops a [`Splitter`](super::Splitter).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SplitError {
    /// The source could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// No sequence header was found near the start.
    #[error("it has no sequence header of MPEG-1 or MPEG-2 video")]
    NotMpeg,
    /// The stream ends before an I picture is whole.
    #[error("it holds no whole I picture")]
    NoIntraPicture,
    /// The stream breaks the standard, or a limit.
    #[error("near byte {offset}, {flaw}")]
    #[non_exhaustive]
    Flawed {
        /// How far the stream had been read.
        offset: u64,
        /// What was found.
        flaw: Flaw,
    },
}

/// What a stream may have that cannot be carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// A header is too short, or has a value that the standard forbids.
    #[error("a header is damaged")]
    Header,
    /// A start code that video does not use, or not in that place.
    #[error("start code {0:#04x} is out of place")]
    StartCode(u8),
    /// A start code of the systems layer.
    #[error("the video is wrapped in a program or transport stream")]
    Multiplexed,
    /// A field picture is not followed by the other field of its frame.
    #[error("a field picture lacks its second field")]
    LoneField,
    /// MPEG-1's pictures of DC coefficients alone.
    #[error("there is a D picture, and only I, P and B pictures are carried")]
    DPicture,
    /// A sequence header differs from the first in one of these.
    #[error("the picture size, the frame rate or the standard changes: cut the stream there")]
    NewFormat,
    /// A picture is over the limit.
    #[error("a picture has more than 2 MiB")]
    LargePicture,
    /// The pictures from one I picture to the next are over a limit.
    #[error("a GOP has more than 1000 pictures, 100 B pictures in a row or 64 MiB")]
    LargeGroup,
}
