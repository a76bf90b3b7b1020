//! The RFC 2250 payload of MPEG-1 and MPEG-2 video: a 4-byte header, and a piece of the stream.

use std::ops::Range;

use super::Malformed;
use crate::mpeg::{PictureHeader, Unit, units};
use crate::plan::Kind;

pub(crate) const HEADER_BYTES: usize = 4;
/// Section 3.1 wants each header inside one packet, and the largest has this many bytes.
pub(crate) const LEAST_ROOM: usize = 261;

/// T: the extension for MPEG-2 follows. It is optional, and we do not send it.
const HAS_EXTENSION: u32 = 1 << 26;
/// S, B and E.
const HAS_SEQUENCE_HEADER: u32 = 1 << 13;
const BEGINS_SLICE: u32 = 1 << 12;
const ENDS_SLICE: u32 = 1 << 11;

/// The part of a picture that one packet carries.
#[derive(Default)]
struct Cut {
    bytes: Range<usize>,
    flags: u32,
    /// Whether it begins inside a unit. No slice may then begin in it.
    continues: bool,
    has_slice: bool,
    /// The fields of the picture header in it.
    picture: Option<u32>,
}

/// Where the packets of a picture begin and end, with at most `room` bytes of it in each.
fn cut(picture: &[u8], room: usize) -> Vec<Cut> {
    let (mut cuts, mut open) = (Vec::new(), Cut::default());
    let mut close = |open: &mut Cut, continues| {
        let next = Cut { bytes: open.bytes.end..open.bytes.end, continues, ..Cut::default() };
        cuts.push(std::mem::replace(open, next));
    };
    for unit in units(picture) {
        let (kind, left) = (Unit::of(unit), room - open.bytes.len());
        let is_slice = matches!(kind, Unit::Slice(_));
        // A slice that no packet can hold is cut anyway, so it may as well fill this one.
        let fits = unit.len() <= left || is_slice && unit.len() > room && left > HEADER_BYTES;
        let is_second_field = kind == Unit::Picture && open.has_slice;
        if !open.bytes.is_empty() && (!fits || open.continues || is_second_field) {
            close(&mut open, false);
        }
        match kind {
            Unit::Sequence => open.flags |= HAS_SEQUENCE_HEADER,
            Unit::Picture => open.picture = PictureHeader::read(unit).ok().map(picture_fields),
            Unit::Slice(_) => (open.flags, open.has_slice) = (open.flags | BEGINS_SLICE, true),
            _ => {}
        }
        open.flags &= !ENDS_SLICE;
        let end = open.bytes.end + unit.len();
        while end > open.bytes.start + room {
            open.bytes.end = open.bytes.start + room;
            close(&mut open, true);
        }
        open.bytes.end = end;
        open.flags |= if is_slice { ENDS_SLICE } else { 0 };
    }
    close(&mut open, false);
    cuts
}

/// TR, P, FBV, BFC, FFV and FFC.
fn picture_fields(header: PictureHeader) -> u32 {
    u32::from(header.temporal_reference) << 16
        | (header.kind as u32 + 1) << 8
        | u32::from(header.backward) << 4
        | u32::from(header.forward)
}

/// How many payloads [`packetise`] would make.
pub(crate) fn packet_count(picture: &[u8], room: usize) -> usize {
    cut(picture, room).len()
}

/// The payloads of a picture, with at most `room` bytes of it in each.
pub(crate) fn packetise(picture: &[u8], room: usize) -> Vec<Vec<u8>> {
    let cuts = cut(picture, room);
    let mut fields = cuts.iter().find_map(|cut| cut.picture).unwrap_or(0);
    let payload = |cut: Cut| {
        fields = cut.picture.unwrap_or(fields);
        [&(fields | cut.flags).to_be_bytes(), &picture[cut.bytes]].concat()
    };
    cuts.into_iter().map(payload).collect()
}

/// The type of a payload's picture, and its piece of the stream.
pub(crate) fn parse(payload: &[u8]) -> Result<(Kind, &[u8]), Malformed> {
    let (header, data) = payload.split_first_chunk().ok_or(Malformed::Truncated)?;
    let header = u32::from_be_bytes(*header);
    let kind = (header as usize >> 8 & 7).checked_sub(1).and_then(|code| Kind::ALL.get(code));
    let kind = kind.filter(|_| header & HAS_EXTENSION == 0).ok_or(Malformed::Illegal)?;
    if data.is_empty() { Err(Malformed::Empty) } else { Ok((*kind, data)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit(code: u8, length: usize) -> Vec<u8> {
        [vec![0, 0, 1, code], vec![0x55; length - 4]].concat()
    }

    /// Each payload's header, and how much of the picture follows it.
    fn packets(picture: &[u8]) -> Vec<(u32, usize)> {
        let payloads = packetise(picture, 300);
        let pieces = payloads.iter().flat_map(|payload| parse(payload).unwrap().1);
        assert!(pieces.eq(picture));
        let header = |payload: &[u8]| u32::from_be_bytes(*payload.first_chunk().unwrap());
        payloads.iter().map(|payload| (header(payload), payload.len() - 4)).collect()
    }

    #[test]
    fn a_slice_begins_a_packet_or_follows_whole_ones() {
        // A B picture with temporal_reference 5, forward_f_code 2, and backward_f_code 3 in full pels.
        let header = [0, 0, 1, 0, 0x01, 0x5f, 0xff, 0xf9, 0x58];
        let slices = [100, 150, 200, 500, 20].map(|length| unit(1, length));
        assert_eq!(
            packets(&[&header[..], &slices.concat()].concat()),
            [
                (0x0005_1bb2, 259),
                (0x0005_13b2, 300),
                (0x0005_03b2, 300),
                (0x0005_0bb2, 100),
                (0x0005_1bb2, 20)
            ]
        );
    }

    #[test]
    fn headers_are_not_cut_and_each_field_has_its_own() {
        let intra = [0, 0, 1, 0, 0x00, 0x0f, 0xff, 0xf8].to_vec();
        let predicted = [0, 0, 1, 0, 0x00, 0x17, 0xff, 0xfb, 0x80].to_vec();
        let units = [unit(0xb3, 140), unit(0xb2, 200), intra, unit(1, 30), predicted, unit(1, 30)];
        assert_eq!(packets(&units.concat()), [(0x2100, 140), (0x1900, 238), (0x1a07, 39)]);
    }
}
