//! The RFC 4587 payload: a 4-byte header and a piece of the bitstream.

use std::ops::Range;

use rescu_codec::{Format, PictureHeader, Quant, Resume, Vector};

use super::Malformed;

/// The V flag: the stream may use motion vectors.
const MAY_HAVE_VECTORS: u32 = 1 << 24;

/// Where in the bitstream a payload starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    /// At a picture or GOB start code.
    Code,
    /// After a macroblock, in this state.
    After(Resume),
    /// Anywhere, so it has to be joined to the payload before it. FFmpeg cuts so, against the RFC.
    Unknown,
}

/// A piece of one picture's bitstream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Payload {
    pub start: Start,
    pub data: Vec<u8>,
    /// The bits of `data` that count.
    pub bits: Range<usize>,
}

impl Payload {
    pub const HEADER_BYTES: usize = 4;

    pub fn parse(payload: &[u8]) -> Result<Self, Malformed> {
        let (header, data) = payload.split_first_chunk().ok_or(Malformed)?;
        let header = u32::from_be_bytes(*header);
        let field = |shift: u32, width: u32| (header >> shift & ((1 << width) - 1)) as u8;
        let component = |shift| match (field(shift, 5) << 3) as i8 >> 3 {
            -16 => Err(Malformed),
            value => Ok(value),
        };

        let bits = usize::from(field(29, 3))..(8 * data.len()).saturating_sub(field(26, 3).into());
        if bits.is_empty() {
            return Err(Malformed);
        }
        let start = match field(20, 4) {
            0 if has_start_code(data, &bits) => Start::Code,
            0 => Start::Unknown,
            13.. => return Err(Malformed),
            gob => Start::After(Resume {
                gob,
                address: field(15, 5) + 1,
                quant: Quant::new(field(10, 5)).map_err(|_| Malformed)?,
                vector: Vector { x: component(5)?, y: component(0)? },
            }),
        };
        Ok(Self { start, data: data.to_vec(), bits })
    }

    /// Serialises `bits` of `bitstream`. A byte that a cut falls in is sent on both sides of it.
    pub(super) fn write(bitstream: &[u8], bits: Range<usize>, after: Option<Resume>) -> Vec<u8> {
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

    /// The picture's format, if this payload starts with the picture header.
    pub fn format(&self) -> Option<Format> {
        let header = PictureHeader::read(&self.data, self.bits.clone());
        header.ok().filter(|_| self.start == Start::Code).map(|header| header.format)
    }

    /// Adds the bits of the payload that follows this one.
    pub fn append(&mut self, next: &Self) {
        for position in next.bits.clone() {
            let end = self.bits.end;
            self.data.resize(end / 8 + 1, 0);
            let byte = &mut self.data[end / 8];
            *byte = *byte & !(0x80 >> (end % 8)) | bit(&next.data, position) << (7 - end % 8);
            self.bits.end += 1;
        }
    }
}

fn bit(data: &[u8], position: usize) -> u8 {
    data[position / 8] >> (7 - position % 8) & 1
}

/// Whether `bits` of `data` begin with fifteen zeros and a one.
pub(super) fn has_start_code(data: &[u8], bits: &Range<usize>) -> bool {
    bits.clone().take(16).position(|position| bit(data, position) == 1) == Some(15)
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
        let payload = Payload::parse(&bytes).unwrap();
        assert_eq!((payload.start, payload.bits), (Start::After(resume), 3..11));
        assert_eq!(Payload::write(&bytes[4..], 3..11, Some(resume)), bytes);
    }

    #[test]
    fn a_payload_without_video_bits_is_refused() {
        for length in 0..=4 {
            assert_eq!(Payload::parse(&[1, 0, 0, 0][..length]), Err(Malformed));
        }
        assert_eq!(Payload::parse(&[0xfd, 0, 0, 0, 0xff]), Err(Malformed));
    }

    #[test]
    fn a_vector_of_minus_sixteen_is_refused() {
        assert_eq!(Payload::parse(&[0x01, 0x55, 0xa2, 0x03, 0xff]), Err(Malformed));
    }

    #[test]
    fn a_zero_header_is_believed_only_before_a_start_code() {
        let start =
            |data: [u8; 3]| Payload::parse(&[&[1, 0, 0, 0][..], &data].concat()).unwrap().start;
        assert_eq!(start([0x00, 0x01, 0x30]), Start::Code);
        assert_eq!(start([0x00, 0x02, 0x30]), Start::Unknown);
    }

    #[test]
    fn appending_ignores_the_unused_bits_of_both_sides() {
        let piece =
            |data: &[u8], bits| Payload { start: Start::Unknown, data: data.to_vec(), bits };
        let mut joined = piece(&[0b1010_1111], 0..4);
        joined.append(&piece(&[0b1100_1100, 0b1011_1111], 2..10));
        assert_eq!(joined, piece(&[0b1010_0011, 0b0010_0000], 0..12));
    }
}
