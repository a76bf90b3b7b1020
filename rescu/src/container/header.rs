//! The first bytes of a file.

use rescu_codec::Format;

use crate::units::FrameRate;

/// How every version of the file begins. The first byte is neither text nor H.261, and the line
/// ending shows a transfer in text mode.
pub const MAGIC: [u8; 8] = *b"\x89RESCU\r\n";
pub(super) const VERSION: u8 = 1;
pub(super) const HEADER_BYTES: usize = 23;

/// What holds for a whole file. [`Encoder::header`](crate::Encoder::header) makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The size of the pictures.
    pub format: Format,
    /// The rate at which picture numbers count.
    pub frame_rate: FrameRate,
    /// Every reference is one of this many last periodic pictures.
    pub kept_pictures: usize,
}

/// Why some bytes are not a header.
pub(super) enum Refusal {
    Damaged,
    Newer(u8),
}

impl Header {
    /// The most periodic pictures that a stream may ask a decoder to keep.
    pub const MAX_KEPT_PICTURES: usize = 32;

    pub(super) fn to_bytes(self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend([VERSION, u8::from(self.format == Format::Cif), self.kept_pictures as u8]);
        bytes.extend(self.frame_rate.numerator().to_be_bytes());
        bytes.extend(self.frame_rate.denominator().to_be_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        bytes
    }

    /// Every version keeps the checksum in the same place, so that a damaged version byte is not
    /// mistaken for a newer file.
    pub(super) fn parse(bytes: &[u8; HEADER_BYTES]) -> Result<Self, Refusal> {
        let word = |at: usize| u32::from_be_bytes(std::array::from_fn(|i| bytes[at + i]));
        if !bytes.starts_with(&MAGIC) || crc32fast::hash(&bytes[..19]) != word(19) {
            return Err(Refusal::Damaged);
        }
        let format = match (bytes[8], bytes[9]) {
            (VERSION, 0) => Format::Qcif,
            (VERSION, 1) => Format::Cif,
            (version, _) if version > VERSION => return Err(Refusal::Newer(version)),
            _ => return Err(Refusal::Damaged),
        };
        match (usize::from(bytes[10]), FrameRate::new(word(11), word(15))) {
            (kept_pictures @ 1..=Self::MAX_KEPT_PICTURES, Ok(frame_rate)) => {
                Ok(Self { format, frame_rate, kept_pictures })
            }
            _ => Err(Refusal::Damaged),
        }
    }
}
