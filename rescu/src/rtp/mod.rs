//! Wire formats: RTP packets of H.261, our header extension, and RTCP.
//!
//! `docs/wire-format.md` specifies them.

mod counters;
mod packet;
mod packetiser;
mod payload;
pub(crate) mod rtcp;
mod tag;

pub(crate) use counters::{Sequence, Ticks, scramble, widen};
pub(crate) use packet::{Packet, Ssrc, Stream};
pub(crate) use packetiser::packetise;
pub(crate) use payload::{Payload, Start};
pub(crate) use tag::{DamageFeedback, NackTiming, Reference, Tag, Terms};

/// The bytes of UDP and IPv4 header around every packet.
pub(crate) const TRANSPORT_BYTES: usize = 28;

/// A datagram that breaks its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Malformed;
