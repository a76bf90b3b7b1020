//! The payload of a sliding parity packet, and the symbols that it sums.

use crate::rtp::{Malformed, Packet, Reference, Stream, Tag, scramble, widen};

/// The most packets in a window.
pub(super) const MAX_WINDOW: usize = 192;
/// The most parity packets of one picture.
pub(super) const MAX_PARITY: usize = FORM as usize;

const HEADER_BYTES: usize = 5;
const SYMBOL_HEADER_BYTES: usize = 8;
/// How much longer a parity payload is than the longest payload in its window.
pub(crate) const OVERHEAD_BYTES: usize = HEADER_BYTES + SYMBOL_HEADER_BYTES;

/// Set in the third byte. In block parity that would be too many packets, so a receiver that knows
/// only blocks refuses the packet.
const FORM: u8 = 0x80;
/// Set in a symbol's length if its packet has the marker.
const MARKER: u16 = 0x8000;

/// Whether a packet is sliding parity.
pub(crate) fn is_sliding(packet: &Packet) -> bool {
    packet.stream == Stream::Parity && packet.payload.get(2).is_some_and(|byte| byte & FORM != 0)
}

/// Which packets a parity packet covers, and with which coefficients.
#[derive(Clone, Copy)]
pub(super) struct Header {
    /// The sequence number of the picture's first packet.
    pub first: u16,
    pub index: u8,
    /// The packets of the picture itself.
    pub own: u8,
    /// The periodic packets before it.
    pub earlier: u8,
}

impl Header {
    pub fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let [s0, s1] = self.first.to_be_bytes();
        [s0, s1, FORM | self.index, self.own, self.earlier]
    }

    /// The header, and the sum that follows it.
    pub fn parse(payload: &[u8]) -> Result<(Self, &[u8]), Malformed> {
        let (&[s0, s1, index, own, earlier], sum) =
            payload.split_first_chunk().ok_or(Malformed::Truncated)?;
        let first = u16::from_be_bytes([s0, s1]);
        let is_legal = own > 0
            && usize::from(own) + usize::from(earlier) <= MAX_WINDOW
            && sum.len() > SYMBOL_HEADER_BYTES;
        let header = Self { first, index: index & !FORM, own, earlier };
        is_legal.then_some((header, sum)).ok_or(Malformed::Illegal)
    }

    /// A coefficient for each packet of the window of `picture`, oldest first. None is 0.
    pub fn coefficients(self, picture: u16) -> impl Iterator<Item = u8> {
        let seed = u64::from(picture) << 16 | u64::from(self.index) << 8;
        (seed..).map(|seed| 1 + (scramble(seed) % 255) as u8)
    }
}

/// A media packet as a symbol: its payload, after what it takes to place it if all of its picture
/// is lost.
pub(super) fn to_symbol(packet: &Packet, tag: Tag) -> Vec<u8> {
    let length = packet.payload.len() as u16 | if packet.marker { MARKER } else { 0 };
    [
        &length.to_be_bytes()[..],
        &tag.picture.to_be_bytes(),
        &[tag.reference.code()],
        &packet.timestamp.to_be_bytes()[1..],
        &packet.payload,
    ]
    .concat()
}

/// The low bits of the number of a symbol's picture, and whether it is that picture's last.
pub(super) fn place_of(symbol: &[u8]) -> Option<(u16, bool)> {
    let &[l0, l1, p0, p1] = symbol.first_chunk()?;
    Some((u16::from_be_bytes([p0, p1]), u16::from_be_bytes([l0, l1]) & MARKER != 0))
}

/// The packet inside a symbol. `near` is a recent packet of the same sender.
pub(super) fn from_symbol(
    symbol: &[u8],
    (stream, sequence): (Stream, u16),
    near: &Packet,
) -> Option<Packet> {
    let (picture, marker) = place_of(symbol)?;
    let (&[l0, l1, _, _, reference, t0, t1, t2], rest) = symbol.split_first_chunk()?;
    let length = u16::from_be_bytes([l0, l1]) & !MARKER;
    let (payload, padding) = rest.split_at_checked(length.into())?;
    let tag = Tag {
        picture,
        reference: Reference::at_distance(reference.into()),
        periodic: stream == Stream::Periodic,
        ..near.tag?
    };
    let timestamp = widen(u32::from_be_bytes([0, t0, t1, t2]), 24, near.timestamp.into()) as u32;
    padding.iter().all(|&byte| byte == 0).then(|| Packet {
        timestamp,
        tag: Some(tag),
        ..near.sibling(stream, sequence, marker, payload.to_vec())
    })
}
