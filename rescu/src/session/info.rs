//! A datagram's headers, read without a session.

use rescu_codec::Format;

use super::sender::PacketKind;
use crate::rtp::{Packet, Payload, Reference, Stream, rtcp};

/// What a datagram says about itself, for applications that route, filter or list packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PacketInfo {
    /// What it carries. All RTP from other software counts as periodic.
    pub kind: PacketKind,
    /// The SSRC of the sender's periodic stream, whichever stream the packet is in. For RTCP, its
    /// author's.
    pub ssrc: u32,
    /// The RTP timestamp. RTCP has none.
    pub timestamp: Option<u32>,
    /// The low 16 bits of the picture's number. Other software does not send it.
    pub picture: Option<u16>,
    /// The same for the picture that it predicts from, if the packet names one.
    pub reference: Option<u16>,
    /// Whether the packet says that its picture is an intra picture.
    pub intra: bool,
    /// Whether later pictures may predict from its picture.
    pub periodic: bool,
    /// The picture's format. From other software, only the first packet of a picture tells it, and
    /// only that proves that a stream is H.261.
    pub format: Option<Format>,
}

impl PacketInfo {
    /// `None` if the datagram is neither RTCP nor RTP that may carry H.261.
    pub fn read(datagram: &[u8]) -> Option<Self> {
        if rtcp::is_rtcp(datagram) {
            rtcp::parse(datagram).ok()?;
            return Some(Self {
                kind: PacketKind::Control,
                ssrc: u32::from_be_bytes(*datagram.get(4..)?.first_chunk()?),
                timestamp: None,
                picture: None,
                reference: None,
                intra: false,
                periodic: false,
                format: None,
            });
        }
        let packet = Packet::parse(datagram).ok()?;
        let tag = packet.tag;
        let header_format = || Payload::parse(&packet.payload).ok()?.format();
        Some(Self {
            kind: match packet.stream {
                Stream::Periodic => PacketKind::Periodic,
                Stream::NonPeriodic => PacketKind::NonPeriodic,
                Stream::Retransmission => PacketKind::Retransmission,
                Stream::Parity => PacketKind::Parity,
                Stream::Priority => PacketKind::Priority,
            },
            ssrc: packet.sender.0,
            timestamp: Some(packet.timestamp),
            picture: tag.map(|tag| tag.picture),
            reference: tag.and_then(|tag| match tag.reference {
                Reference::Back(distance) => Some(tag.picture.wrapping_sub(distance.into())),
                Reference::None | Reference::Previous => None,
            }),
            intra: tag.is_some_and(|tag| tag.reference == Reference::None),
            periodic: tag.is_none_or(|tag| tag.periodic),
            format: tag.map(|tag| tag.format).or_else(header_format),
        })
    }
}
