//! Payload formats: how a coded picture is cut into RTP payloads, and what one of them holds.

use std::ops::Range;

use rescu_codec::{Codec, CodedPicture, Hint, PictureHeader, Piece, Start, Syntax, SyntaxError};

use super::{Malformed, rfc2190, rfc2250, rfc4587, rfc4629};

/// A way to carry one codec in RTP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PayloadFormat {
    /// H.261.
    Rfc4587,
    /// H.263.
    Rfc4629,
    /// H.263 from old peers. It is only read.
    Rfc2190,
    /// MPEG-1 and MPEG-2, which are carried and never decoded.
    Rfc2250,
}

impl PayloadFormat {
    const DECODED: [Self; 3] = [Self::Rfc4587, Self::Rfc4629, Self::Rfc2190];

    /// The format that a codec is sent in.
    pub fn of(codec: Codec) -> Self {
        if codec == Codec::H261 { Self::Rfc4587 } else { Self::Rfc4629 }
    }

    /// The format that RFC 3551 gives a payload type.
    pub fn of_static_type(payload_type: u8) -> Option<Self> {
        match payload_type {
            31 => Some(Self::Rfc4587),
            34 => Some(Self::Rfc2190),
            _ => None,
        }
    }

    /// The format of a payload on a dynamic type, if it starts a picture. Nothing else tells.
    pub fn detect(payload: &[u8]) -> Option<Self> {
        let starts_picture = |format: &Self| {
            format.parse(payload, false).is_ok_and(|piece| format.announcement(&piece).is_some())
        };
        // With any payload header, one packet of audio in a few hundred would pass for RFC 4629.
        let is_likely = |format: &Self| *format != Self::Rfc4629 || rfc4629::is_bare_start(payload);
        Self::DECODED.into_iter().filter(is_likely).find(starts_picture)
    }

    /// The codec of ours that decodes it.
    pub fn codec(self) -> Option<Codec> {
        match self {
            Self::Rfc4587 => Some(Codec::H261),
            Self::Rfc4629 | Self::Rfc2190 => Some(Codec::H263),
            Self::Rfc2250 => None,
        }
    }

    /// The most that a receiver holds of one picture. FFmpeg ignores the standards' limits, so it
    /// is a few times the largest picture that we send.
    pub fn max_picture_bytes(self) -> usize {
        if self == Self::Rfc4587 { 256 << 10 } else { 2 << 20 }
    }

    /// The bytes before the video in most payloads that we send.
    pub fn usual_header_bytes(self) -> usize {
        match self {
            Self::Rfc4587 => rfc4587::HEADER_BYTES,
            Self::Rfc4629 | Self::Rfc2190 => rfc4629::HEADER_BYTES,
            Self::Rfc2250 => rfc2250::HEADER_BYTES,
        }
    }

    /// The bytes before the video in a payload that we send.
    pub fn header_bytes(self, payload: &[u8]) -> usize {
        self.usual_header_bytes()
            + if self == Self::Rfc4629 { rfc4629::copy_bytes(payload) } else { 0 }
    }

    /// The slices that the encoder must make for payloads of at most `limit` bytes, if a payload
    /// cannot start just anywhere.
    pub fn slice_bytes(self, limit: usize, intra: bool) -> Option<usize> {
        (self != Self::Rfc4587).then(|| rfc4629::slice_bytes(limit, intra))
    }

    /// The payloads of a picture that was coded for this `limit`.
    pub fn packetise(self, picture: &CodedPicture, limit: usize, intra: bool) -> Vec<Vec<u8>> {
        match self {
            Self::Rfc4587 => rfc4587::packetise(picture, limit),
            _ => rfc4629::packetise(picture, intra),
        }
    }

    /// The piece of bitstream in a payload. It is `ours` if its packet is tagged.
    pub fn parse(self, payload: &[u8], ours: bool) -> Result<Piece, Malformed> {
        match self {
            Self::Rfc4587 => rfc4587::parse(payload),
            Self::Rfc4629 => rfc4629::parse(payload, ours),
            Self::Rfc2190 => rfc2190::parse(payload),
            Self::Rfc2250 => Err(Malformed::Refused),
        }
    }

    /// The bits of a piece at which pictures begin.
    pub fn picture_starts(self, piece: &Piece) -> impl Iterator<Item = usize> {
        // Both start codes cover a whole zero byte, and H.263's lies on a byte border.
        let (code, width, leads) = match self {
            Self::Rfc4587 => (0x10, 20, 0..8),
            _ => (0x20, 22, 0..1),
        };
        let Piece { data, bits, .. } = piece;
        let is_code = move |&start: &usize| {
            let word = [0, 1, 2, 3].map(|byte| data.get(start / 8 + byte).copied().unwrap_or(0));
            start >= bits.start
                && start + width <= bits.end
                && u32::from_be_bytes(word) << (start % 8) >> (32 - width) == code
        };
        let zeros = (0..data.len()).filter(|&place| data[place] == 0);
        let near =
            move |zero: usize| leads.clone().filter_map(move |by| (8 * zero).checked_sub(by));
        zeros.flat_map(near).filter(is_code)
    }

    /// Whether a piece is the first of its picture.
    pub fn begins_picture(self, piece: &Piece) -> bool {
        piece.start == Start::Code && self.picture_starts(piece).next() == Some(piece.bits.start)
    }

    /// The syntax of a piece's picture, or the annex that bars it, if the piece has its header.
    pub fn announcement(self, piece: &Piece) -> Option<Result<Syntax, SyntaxError>> {
        let (data, bits) = match &piece.hint {
            Hint::Copy(copy) => (copy, 0..8 * copy.len()),
            _ if piece.start == Start::Code => (&piece.data, piece.bits.clone()),
            _ => return None,
        };
        match PictureHeader::read(self.codec()?, data, bits) {
            Ok(header) => Some(Ok(header.syntax)),
            Err(refusal @ SyntaxError::Annex(_)) => Some(Err(refusal)),
            Err(_) => None,
        }
    }
}

/// The bits of `data` that are left without `first` at its start and `last` at its end.
pub(super) fn used_bits(data: &[u8], first: u8, last: u8) -> Result<Range<usize>, Malformed> {
    let bits = usize::from(first)..(8 * data.len()).saturating_sub(last.into());
    if bits.is_empty() { Err(Malformed::Empty) } else { Ok(bits) }
}

/// Whether `bits` of `data` begin with this many zeros and a one.
pub(super) fn has_start_code(data: &[u8], bits: &Range<usize>, zeros: usize) -> bool {
    let is_set = |position: usize| data[position / 8] << (position % 8) >= 0x80;
    bits.clone().take(zeros + 1).position(is_set) == Some(zeros)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_header_tells_the_format_of_a_dynamic_payload_type() {
        let h261 = [0x00, 0x01, 0x00, 0x16, 0x00, 0x01, 0x14];
        let h263 = [0x00, 0x00, 0x80, 0x02, 0x08, 0x08, 0x3f];
        // The first of these has the bit set that is P in RFC 4629.
        let detect = |header: &[u8], data: &[u8]| PayloadFormat::detect(&[header, data].concat());
        assert_eq!(detect(&[4, 0, 0, 0], &h261), Some(PayloadFormat::Rfc4587));
        assert_eq!(detect(&[4, 0], &h263[2..]), Some(PayloadFormat::Rfc4629));
        assert_eq!(detect(&[0, 0x40, 0, 0], &h263), Some(PayloadFormat::Rfc2190));
        assert_eq!(detect(&[0, 0], &h263[3..]), None);
        assert_eq!(detect(&[0x78, 0x28], &[&h263[2..], &[0x55]].concat()), None);
    }
}
