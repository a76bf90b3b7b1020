//! The RFC 4587 payload of H.261: a 4-byte header and a piece of the bitstream. Ours is whole
//! macroblocks.

use std::ops::Range;

use rescu_codec::h261::{Resume, Vector};
use rescu_codec::{CodedPicture, Hint, Piece, Quant, Start};

use super::Malformed;
use super::payload::{has_start_code, used_bits};

pub(super) const HEADER_BYTES: usize = 4;
/// The V flag: the stream may use motion vectors.
const MAY_HAVE_VECTORS: u32 = 1 << 24;
const START_ZEROS: usize = 15;

pub(super) fn parse(payload: &[u8]) -> Result<Piece, Malformed> {
    let (header, data) = payload.split_first_chunk().ok_or(Malformed::Truncated)?;
    let header = u32::from_be_bytes(*header);
    let field = |shift: u32, width: u32| (header >> shift & ((1 << width) - 1)) as u8;
    let component = |shift| match (field(shift, 5) << 3) as i8 >> 3 {
        -16 => Err(Malformed::Illegal),
        value => Ok(value),
    };

    let bits = used_bits(data, field(29, 3), field(26, 3))?;
    let start = match field(20, 4) {
        0 if has_start_code(data, &bits, START_ZEROS) => Start::Code,
        // FFmpeg cuts anywhere, against the RFC.
        0 => Start::Unknown,
        13.. => return Err(Malformed::Illegal),
        gob => Start::After(Resume {
            gob,
            address: field(15, 5) + 1,
            quant: Quant::new(field(10, 5)).map_err(|_| Malformed::Illegal)?,
            vector: Vector { x: component(5)?, y: component(0)? },
        }),
    };
    Ok(Piece { start, data: data.to_vec(), bits, hint: Hint::None })
}

/// Serialises `bits` of `bitstream`. A byte that a cut falls in is sent on both sides of it.
fn write(bitstream: &[u8], bits: Range<usize>, after: Option<Resume>) -> Vec<u8> {
    let state = after.map_or(0, |resume| {
        u32::from(resume.gob) << 20
            | u32::from(resume.address - 1) << 15
            | u32::from(resume.quant.get()) << 10
            | (resume.vector.x as u32 & 31) << 5
            | (resume.vector.y as u32 & 31)
    });
    let (sbit, ebit) = (bits.start as u32 % 8, (bits.end as u32).wrapping_neg() % 8);
    let header = sbit << 29 | ebit << 26 | MAY_HAVE_VECTORS | state;
    [&header.to_be_bytes(), &bitstream[bits.start / 8..bits.end.div_ceil(8)]].concat()
}

/// A place where a payload may start or end.
#[derive(Clone, Copy)]
struct Cut {
    bit: usize,
    /// `None` before a start code.
    after: Option<Resume>,
}

/// The fewest payloads of at most `limit` bytes that hold `picture`, as equal in size as its
/// macroblocks allow: parity is as long as the longest payload that it protects.
///
/// A single macroblock that is larger than the limit gets a payload of its own.
pub(super) fn packetise(picture: &CodedPicture, limit: usize) -> Vec<Vec<u8>> {
    let cuts = legal_cuts(picture);
    let count = fill(&cuts, limit).count();
    let (mut too_small, mut enough) = (0, limit);
    while enough - too_small > 1 {
        let middle = (too_small + enough) / 2;
        if fill(&cuts, middle).count() > count {
            too_small = middle;
        } else {
            enough = middle;
        }
    }
    fill(&cuts, enough)
        .map(|(from, to)| write(picture.bytes(), from.bit..to.bit, from.after))
        .collect()
}

/// The picture's two ends, and the end of every macroblock but the last that a header can describe.
fn legal_cuts(picture: &CodedPicture) -> Vec<Cut> {
    let end = picture.bit_len();
    let inner = picture.macroblocks().split_last().map_or(&[][..], |(_, inner)| inner);
    let mut cuts = vec![Cut { bit: 0, after: None }];
    for macroblock in inner {
        let bit = macroblock.end;
        if has_start_code(picture.bytes(), &(bit..end), START_ZEROS) {
            cuts.push(Cut { bit, after: None });
        } else if macroblock.resume.is_some_and(|resume| resume.address < 33) {
            cuts.push(Cut { bit, after: macroblock.resume });
        }
    }
    cuts.push(Cut { bit: end, after: None });
    cuts
}

/// Makes each payload as long as `limit` allows.
fn fill(mut cuts: &[Cut], limit: usize) -> impl Iterator<Item = (Cut, Cut)> {
    std::iter::from_fn(move || {
        let (&from, rest) = cuts.split_first().filter(|(_, rest)| !rest.is_empty())?;
        let size = |to: &Cut| HEADER_BYTES + to.bit.div_ceil(8) - from.bit / 8;
        cuts = &cuts[rest.partition_point(|to| size(to) <= limit).max(1)..];
        Some((from, cuts[0]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_header_field_is_read_and_written_in_its_place() {
        let bytes = [0x75, 0x55, 0xa3, 0xc3, 0x1f, 0xe0];
        let resume = Resume {
            gob: 5,
            address: 12,
            quant: Quant::new(8).unwrap(),
            vector: Vector { x: -2, y: 3 },
        };
        let payload = parse(&bytes).unwrap();
        assert_eq!((payload.start, payload.bits), (Start::After(resume), 3..11));
        assert_eq!(write(&bytes[4..], 3..11, Some(resume)), bytes);
    }

    #[test]
    fn a_payload_without_video_bits_is_refused() {
        for length in 0..4 {
            assert_eq!(parse(&[1, 0, 0, 0][..length]), Err(Malformed::Truncated));
        }
        assert_eq!(parse(&[1, 0, 0, 0]), Err(Malformed::Empty));
        assert_eq!(parse(&[0xfd, 0, 0, 0, 0xff]), Err(Malformed::Empty));
    }

    #[test]
    fn a_vector_of_minus_sixteen_is_refused() {
        assert_eq!(parse(&[0x01, 0x55, 0xa2, 0x03, 0xff]), Err(Malformed::Illegal));
    }

    #[test]
    fn a_zero_header_is_believed_only_before_a_start_code() {
        let start = |data: [u8; 3]| parse(&[&[1, 0, 0, 0][..], &data].concat()).unwrap().start;
        assert_eq!(start([0x00, 0x01, 0x30]), Start::Code);
        assert_eq!(start([0x00, 0x02, 0x30]), Start::Unknown);
    }
}
