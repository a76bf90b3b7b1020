//! What a watched receiver tells of its packets and repairs.

use std::time::Duration;

use crate::repair::Rebuild;
use crate::units::PictureNumber;

/// Something that a [`Receiver`](super::Receiver) saw or did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// When, on the caller's clock. It never goes back.
    pub time: Duration,
    /// What.
    pub kind: EventKind,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A packet of a picture is here.
    Packet(PacketEvent),
    /// The packet of the periodic stream with this sequence number was sent and has not come.
    Missing(u16),
    /// The sender was asked for it.
    Requested(u16),
    /// Late packets have mended a reference, for the picture that is shown next.
    Rebuilt(Box<Rebuild>),
    /// A picture time has come, with this picture or with nothing new.
    Shown(Option<PictureNumber>),
}

/// A packet of a picture, with how it came and what it was good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PacketEvent {
    /// Its picture.
    pub picture: PictureNumber,
    /// Whether that is periodic. The two kinds of picture number their packets apart.
    pub periodic: bool,
    /// The RTP sequence number of its first sending.
    pub sequence: u16,
    /// How it came.
    pub route: Route,
    /// What it was good for.
    pub fate: PacketFate,
}

/// How a packet reached the receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// In its first sending.
    FirstSending,
    /// It was sent again.
    Retransmission,
    /// It was restored from parity.
    Parity,
}

impl Route {
    /// That of a packet which came over the wire.
    pub(super) fn by_wire(first_sending: bool) -> Self {
        if first_sending { Self::FirstSending } else { Self::Retransmission }
    }
}

/// What a packet was good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PacketFate {
    /// Its picture had not been shown yet.
    InTime,
    /// It repairs, as a reference, a picture that has been shown.
    Late,
    /// Nothing: its picture was beyond repair.
    TooLate,
    /// Nothing: it was here already.
    Duplicate,
}
