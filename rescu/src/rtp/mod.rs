//! Wire formats: RTP packets, their payloads, our header extension, and RTCP.
//!
//! `docs/reference/wire-format.md` specifies them.

mod counters;
mod map;
mod packet;
mod payload;
mod rfc2190;
pub(crate) mod rfc2250;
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
pub const UDP_IP_BYTES: usize = 28;

/// Why a datagram cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Malformed {
    /// It is not RTP or RTCP at all.
    Framing,
    /// It ends inside a header, or before what a header announces.
    Truncated,
    /// Its payload has a header and no video.
    Empty,
    /// A field has a value that the format forbids.
    Illegal,
    /// It is in one of our streams, but has no tag.
    Untagged,
    /// It contradicts other packets of its picture or group.
    Inconsistent,
    /// To keep it would break a limit on memory.
    Excess,
    /// It belongs to a stream that the receiver refuses to decode.
    Refused,
}
