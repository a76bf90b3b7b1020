//! A datagram's headers, read without a session.

use rescu_codec::{Codec, Format, Size};

use super::sender::PacketKind;
use crate::rtp::{Packet, PayloadFormat, Reference, RtpMap, Stream, rtcp};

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
    /// The RTP sequence number; for our retransmissions, that of the packet repeated. RTCP has none.
    pub sequence: Option<u16>,
    /// The low 16 bits of the picture's number. Other software does not send it.
    pub picture: Option<u16>,
    /// The same for the picture that it predicts from, if the packet names one.
    pub reference: Option<u16>,
    /// Whether the packet says that its picture is an intra picture.
    pub intra: bool,
    /// Whether later pictures may predict from its picture. It is true of all MPEG pictures, which
    /// share one stream.
    pub periodic: bool,
    /// The [`size`](Self::size) of an H.261 picture.
    pub format: Option<Format>,
    /// The RTP payload type. RTCP has none.
    pub payload_type: Option<u8>,
    /// The codec, if the packet proves it. From other software, only one with a picture header does.
    /// MPEG has none.
    pub codec: Option<Codec>,
    /// The picture's size, if the packet tells it. Each of ours does in H.261, and in H.263 each
    /// that has a picture header.
    pub size: Option<Size>,
}

impl PacketInfo {
    /// `None` if the datagram is neither RTCP nor RTP that may carry H.261, H.263 or our MPEG.
    pub fn read(datagram: &[u8]) -> Option<Self> {
        let [h261, h263] = RtpMap::usual();
        Self::read_any(datagram, &[h261, h263, RtpMap::of(PayloadFormat::Rfc2250)])
    }

    /// [`read`](Self::read) in a session that has its own payload types or extension ID.
    pub fn read_mapped(datagram: &[u8], map: RtpMap) -> Option<Self> {
        Self::read_any(datagram, &[map])
    }

    fn read_any(datagram: &[u8], maps: &[RtpMap]) -> Option<Self> {
        if rtcp::is_rtcp(datagram) {
            rtcp::parse(datagram).ok()?;
            return Some(Self {
                kind: PacketKind::Control,
                ssrc: rtcp::author(datagram)?.0,
                timestamp: None,
                sequence: None,
                picture: None,
                reference: None,
                intra: false,
                periodic: false,
                format: None,
                payload_type: None,
                codec: None,
                size: None,
            });
        }
        let packet = Packet::parse_mapped(datagram, maps).ok().filter(Packet::may_be_video)?;
        let tag = packet.tag;
        let format = packet.detect_format();
        let announced = format.filter(|_| packet.stream.is_media()).and_then(|format| {
            format.announcement(&format.parse(&packet.payload, tag.is_some()).ok()?)
        });
        let codec =
            format.and_then(PayloadFormat::codec).filter(|_| tag.is_some() || announced.is_some());
        let size = tag
            .and_then(|tag| tag.format)
            .map(Size::from)
            .or(announced.and_then(|syntax| Some(syntax.ok()?.size())));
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
            sequence: Some(packet.first_sequence()),
            picture: tag.map(|tag| tag.picture),
            reference: tag.and_then(|tag| match tag.reference {
                Reference::Back(distance) => Some(tag.picture.wrapping_sub(distance.into())),
                Reference::None | Reference::Distant => None,
            }),
            intra: tag.is_some_and(|tag| tag.reference == Reference::None),
            periodic: tag.is_none_or(|tag| tag.periodic),
            format: size
                .filter(|_| codec == Some(Codec::H261))
                .and_then(|size| size.try_into().ok()),
            payload_type: Some(packet.payload_type),
            codec,
            size,
        })
    }
}
