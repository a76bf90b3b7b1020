//! Wire formats: RTP packets, their payloads, our header extension, and RTCP.
//!
//! `docs/reference/wire-format.md` specifies them.

mod counters;
mod map;
mod packet;
mod payload;
mod rfc2190;
mod rfc4587;
mod rfc4629;
pub(crate) mod rtcp;
mod tag;

pub(crate) use counters::{Sequence, Ticks, scramble, widen};
pub use map::RtpMap;
pub(crate) use packet::{Packet, Ssrc, Stream};
pub(crate) use payload::PayloadFormat;
pub(crate) use tag::{DamageFeedback, NackTiming, Reference, Tag, Terms};

/// The bytes of UDP and IPv4 header around every packet.
pub(crate) const TRANSPORT_BYTES: usize = 28;

/// A datagram that breaks its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Malformed;
