//! MPEG-1 and MPEG-2 video streams, cut into pictures for a [`Sender`](crate::Sender) to carry as
//! they are coded.
//!
//! Nothing is decoded. A picture is bytes with a type, and its type and its place in the stream say
//! what it predicts from. [`Sender::stored`](crate::Sender::stored) has an example.

mod error;
mod frames;
mod group;
mod headers;
mod matrices;
mod splitter;
mod units;

pub use error::{Flaw, SplitError};
pub use group::{Group, Picture};
pub use splitter::Splitter;

pub(crate) use headers::PictureHeader;
pub(crate) use units::{Unit, units};

#[cfg(test)]
pub(crate) mod made_up;
#[cfg(test)]
mod tests;
