//! Video that arrives at a receiver which expects another kind.

use rescu::PacketInfo;
use rtp_types::RtpPacket;

/// The payload type of MPEG video (RFC 3551).
const MPV: u8 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mismatch {
    OurMpeg,
    StockMpeg,
    OwnCodec,
}

impl Mismatch {
    /// What a datagram that was turned away carries.
    pub fn of(datagram: &[u8]) -> Option<Self> {
        match (PacketInfo::read(datagram), RtpPacket::parse(datagram).ok()?.payload_type()) {
            (Some(info), _) if info.codec.is_some() => Some(Self::OwnCodec),
            (Some(info), _) if info.picture.is_some() => Some(Self::OurMpeg),
            (None, MPV) => Some(Self::StockMpeg),
            _ => None,
        }
    }

    pub fn cause(self) -> &'static str {
        match self {
            Self::OurMpeg => "it is MPEG: give --as-coded, or an output named .m1v or .m2v",
            Self::StockMpeg => "it is MPEG from other software, which does not name its references",
            Self::OwnCodec => "it is H.261 or H.263, and this receiver was told to expect MPEG",
        }
    }
}
