//! RTP packets, and the streams that a sender spreads them over.

use rtp_types::{RtpPacket, RtpPacketBuilder};

use super::{Malformed, PayloadFormat, RtpMap, Tag, tag};

/// The RTP streams of one sender. Each has its own payload type, SSRC and sequence numbers, so the
/// periodic stream alone is an ordinary one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Periodic = 0,
    NonPeriodic = 1,
    Retransmission = 2,
    Parity = 3,
    /// Priority-encoded groups of pictures, in place of all the others.
    Priority = 4,
}

impl Stream {
    pub const ALL: [Self; 5] =
        [Self::Periodic, Self::NonPeriodic, Self::Retransmission, Self::Parity, Self::Priority];

    /// The stream that first carries a picture.
    pub fn of_picture(periodic: bool) -> Self {
        if periodic { Self::Periodic } else { Self::NonPeriodic }
    }

    /// Whether it carries the first sending of pictures.
    pub fn is_media(self) -> bool {
        matches!(self, Self::Periodic | Self::NonPeriodic)
    }

    /// Our payload type for it. Each format has its own, so that a receiver that knows only H.261
    /// refuses the others instead of misreading them.
    pub fn payload_type(self, format: PayloadFormat) -> u8 {
        match (format, self) {
            (PayloadFormat::Rfc4587, Self::Periodic) => 31,
            (PayloadFormat::Rfc4587, side) => 95 + side as u8,
            (PayloadFormat::Rfc2250, Self::Periodic) => 32,
            (PayloadFormat::Rfc2250, side) => 104 + side as u8,
            (_, stream) => 100 + stream as u8,
        }
    }
}

/// A synchronisation source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ssrc(pub u32);

impl Ssrc {
    pub fn from_seed(seed: u64) -> Self {
        Self(super::counters::scramble(seed) as u32)
    }

    /// The SSRC of a stream, given the periodic stream's, and the other way round. Deriving one
    /// from the other lets a receiver group the streams from their first packet.
    pub fn of(self, stream: Stream) -> Self {
        Self(self.0 ^ stream as u32)
    }
}

/// One RTP packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Packet {
    pub stream: Stream,
    pub payload_type: u8,
    /// `None` for a stock sender's payload type that could be any.
    pub format: Option<PayloadFormat>,
    /// The SSRC of the sender's periodic stream, whichever stream this packet is in.
    pub sender: Ssrc,
    pub sequence: u16,
    pub timestamp: u32,
    pub marker: bool,
    /// Absent from the packets of a stock sender.
    pub tag: Option<Tag>,
    /// The tag is not on the wire, but left to other packets of the picture.
    pub is_bare: bool,
    pub payload: Vec<u8>,
}

impl Packet {
    /// The RTP header and the extension.
    pub const HEADER_BYTES: usize = 24;
    const EXTENSION_BYTES: usize = 12;
    /// What RFC 4588 puts before the original payload.
    pub const RETRANSMISSION_BYTES: usize = 2;

    /// Reads any RTP packet. It is ours if one of `maps` finds a tag that fits its stream.
    pub fn parse_mapped(datagram: &[u8], maps: &[RtpMap]) -> Result<Self, Malformed> {
        let rtp = RtpPacket::parse(datagram).map_err(|_| Malformed::Framing)?;
        let payload_type = rtp.payload_type();
        let stock = Self {
            stream: Stream::Periodic,
            payload_type,
            format: PayloadFormat::of_static_type(payload_type),
            sender: Ssrc(rtp.ssrc()),
            sequence: rtp.sequence_number(),
            timestamp: rtp.timestamp(),
            marker: rtp.marker_bit(),
            tag: None,
            is_bare: false,
            payload: rtp.payload().to_vec(),
        };
        let ours = |map: &RtpMap| {
            let stream = map.stream(payload_type)?;
            let (_, elements) = rtp.extension().filter(|(profile, _)| *profile == tag::PROFILE)?;
            let tag = Tag::find(elements, map.extension_id(), map.format)?;
            let fits = !stream.is_media() || stream == Stream::of_picture(tag.periodic);
            fits.then_some((stream, tag, map.format))
        };
        Ok(match maps.iter().find_map(ours) {
            Some((stream, tag, format)) => {
                let sender = stock.sender.of(stream);
                Self { stream, sender, tag: Some(tag), format: Some(format), ..stock }
            }
            None => stock,
        })
    }

    /// The packet as a stock sender meant it, if what looked like a tag was something else.
    pub fn untagged(self) -> Self {
        Self {
            stream: Stream::Periodic,
            format: PayloadFormat::of_static_type(self.payload_type),
            sender: self.ssrc(),
            tag: None,
            ..self
        }
    }

    /// The SSRC in its header.
    pub fn ssrc(&self) -> Ssrc {
        self.sender.of(self.stream)
    }

    /// Its sequence number, or for a retransmission that of the packet which it repeats.
    pub fn first_sequence(&self) -> u16 {
        let inner = self.payload.first_chunk().filter(|_| self.stream == Stream::Retransmission);
        inner.map_or(self.sequence, |bytes| u16::from_be_bytes(*bytes))
    }

    /// Whether its payload type is one of the codecs' own, or one that signalling assigns.
    pub fn may_be_video(&self) -> bool {
        self.format.is_some() || matches!(self.payload_type, 35..=63 | 96..)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.write(self.payload_type, 1)
    }

    pub fn to_bytes_mapped(&self, map: &RtpMap) -> Vec<u8> {
        self.write(map.payload_type(self.stream), map.extension_id())
    }

    fn write(&self, payload_type: u8, extension_id: u8) -> Vec<u8> {
        let extension = self.tag.filter(|_| !self.is_bare).map(|tag| tag.to_bytes(extension_id));
        let mut builder = RtpPacketBuilder::<&[u8], &[u8]>::new()
            .payload_type(payload_type)
            .ssrc(self.ssrc().0)
            .sequence_number(self.sequence)
            .timestamp(self.timestamp)
            .marker_bit(self.marker)
            .payload(&self.payload[..]);
        if let Some(extension) = &extension {
            builder = builder.extension(tag::PROFILE, &extension[..]);
        }
        builder.write_vec_unchecked()
    }

    /// Its payload format, if its payload type or a picture header in it tells.
    pub fn detect_format(&self) -> Option<PayloadFormat> {
        self.format.or_else(|| PayloadFormat::detect(&self.payload).filter(|_| self.may_be_video()))
    }

    /// The bytes that the packet takes on the wire, UDP and IPv4 included.
    pub fn wire_bytes(&self) -> usize {
        super::UDP_IP_BYTES + self.header_bytes() + self.payload.len()
    }

    /// The bytes before its payload.
    pub fn header_bytes(&self) -> usize {
        Self::HEADER_BYTES - if self.is_bare { Self::EXTENSION_BYTES } else { 0 }
    }

    /// A packet about the same picture, in another stream or place.
    pub fn sibling(&self, stream: Stream, sequence: u16, marker: bool, payload: Vec<u8>) -> Self {
        let ours = self.tag.and(self.format).map(|format| stream.payload_type(format));
        let payload_type = ours.unwrap_or(self.payload_type);
        Self { stream, payload_type, sequence, marker, payload, is_bare: false, ..*self }
    }

    /// The RFC 4588 retransmission of a periodic packet.
    pub fn retransmission(&self, sequence: u16) -> Self {
        let payload = [&self.sequence.to_be_bytes()[..], &self.payload].concat();
        self.sibling(Stream::Retransmission, sequence, self.marker, payload)
    }

    /// The periodic packet inside a retransmission.
    pub fn original(&self) -> Result<Self, Malformed> {
        let (sequence, payload) = self.payload.split_first_chunk().ok_or(Malformed::Truncated)?;
        let sequence = u16::from_be_bytes(*sequence);
        Ok(self.sibling(Stream::Periodic, sequence, self.marker, payload.to_vec()))
    }
}

#[cfg(test)]
impl Packet {
    /// Reads a packet that has the usual payload types.
    pub(crate) fn parse(datagram: &[u8]) -> Result<Self, Malformed> {
        Self::parse_mapped(datagram, &RtpMap::usual())
    }

    /// A periodic packet of the picture of [`Tag::EXAMPLE`].
    pub(crate) fn example(sequence: u16, marker: bool, payload: &[u8]) -> Self {
        Self {
            stream: Stream::Periodic,
            payload_type: 31,
            format: Some(PayloadFormat::Rfc4587),
            sender: Ssrc(0x1122_3344),
            sequence,
            timestamp: 0x0a0b_0c0d,
            marker,
            tag: Some(Tag::EXAMPLE),
            is_bare: false,
            payload: payload.to_vec(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_retransmission_has_its_specified_bytes_and_gives_back_the_original() {
        let original = Packet::example(0xfffe, true, &[0xaa, 0xbb]);
        let bytes = original.retransmission(7).to_bytes();
        let expected = [
            [0x90, 0xe1, 0x00, 0x07],
            [0x0a, 0x0b, 0x0c, 0x0d],
            [0x11, 0x22, 0x33, 0x46],
            [0xbe, 0xde, 0x00, 0x02],
            [0x16, 0x01, 0x04, 0x04],
            [0xff, 0xfd, 0xc8, 0x0a],
            [0xff, 0xfe, 0xaa, 0xbb],
        ];
        assert_eq!(bytes, expected.as_flattened());
        assert_eq!(original.to_bytes().len(), Packet::HEADER_BYTES + 2);
        assert_eq!(Packet::parse(&bytes).and_then(|packet| packet.original()), Ok(original));
    }
}
