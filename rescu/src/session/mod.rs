//! The Sender and the Receiver: the two ends of a session, with no sockets and no clock.
//!
//! Both are driven the same way: `handle_*` gives them what has happened, `poll_*` takes what they
//! have ready, and `poll_timeout` says when to poll next. Times are durations from any origin that
//! stays fixed; the two ends need not share it.

mod cadence;
mod congestion;
mod control;
mod info;
mod path;
mod receiver;
mod refresh;
mod schedule;
mod scheme;
mod sender;

pub use crate::repair::{Concealment, Layer, Rebuild};
pub use info::PacketInfo;
pub use path::PathEstimate;
pub use receiver::{
    Event, EventKind, PacketEvent, PacketFate, Playable, Receiver, ReceiverConfig, ReceiverStats,
    Route, Shown,
};
pub use schedule::Schedule;
pub use scheme::{Cascade, Replenishment, Scheme, UnknownScheme};
pub use sender::{
    Content, Encoding, GroupError, PacketKind, PeerId, Sender, SenderConfig, SenderStats,
    SentGroup, SentPicture, Stored, StoredConfig, Transmit,
};

#[cfg(test)]
mod tests;
