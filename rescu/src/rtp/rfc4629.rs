//! The RFC 4629 payload of H.263: a 2-byte header, perhaps a copy of the picture header, and a piece
//! of the bitstream. Ours is one slice.

use rescu_codec::{CodedPicture, Hint, Piece, Start};

use super::Malformed;

pub(super) const HEADER_BYTES: usize = 2;
/// P: the data begins at a start code, whose two zero bytes are left out.
const AT_START_CODE: u16 = 1 << 10;
/// V: a byte for video redundancy coding follows the header.
const HAS_THREAD: u16 = 1 << 9;
/// The longest picture header that we write, less its zero bytes.
const LONGEST_COPY: usize = 12;

/// The payload header takes the place of the zero bytes, so only a copy takes room from a slice.
pub(super) fn slice_bytes(limit: usize, intra: bool) -> usize {
    limit - if intra { LONGEST_COPY } else { 0 }
}

/// PLEN.
pub(super) fn copy_bytes(payload: &[u8]) -> usize {
    payload.first_chunk().map_or(0, |header| usize::from(u16::from_be_bytes(*header) >> 3 & 63))
}

/// Whether the header says only that a start code follows, as before an intra picture's header.
pub(super) fn is_bare_start(payload: &[u8]) -> bool {
    let header = payload.first_chunk().map(|header| u16::from_be_bytes(*header));
    header.is_some_and(|header| header & !HAS_THREAD == AT_START_CODE)
}

/// A payload for each slice. Only an intra picture can be a receiver's first, or bring a new size,
/// so only its payloads repeat the header.
pub(super) fn packetise(picture: &CodedPicture, intra: bool) -> Vec<Vec<u8>> {
    let (bytes, header_bits) = (picture.bytes(), picture.header_bits());
    let unused = header_bits.wrapping_neg() % 8;
    let mut copy = bytes[2..header_bits.div_ceil(8)].to_vec();
    copy.iter_mut().rev().take(1).for_each(|last| *last &= 0xff << unused);

    let starts = [0].iter().chain(picture.slices());
    let ends = picture.slices().iter().copied().chain([bytes.len()]);
    let payload = |(&start, end): (&usize, usize)| {
        let (copy, unused) = if intra && start > 0 { (&copy[..], unused) } else { (&[][..], 0) };
        let header = AT_START_CODE | (copy.len() << 3 | unused) as u16;
        [&header.to_be_bytes(), copy, &bytes[start + 2..end]].concat()
    };
    starts.zip(ends).map(payload).collect()
}

pub(super) fn parse(payload: &[u8], ours: bool) -> Result<Piece, Malformed> {
    let (header, rest) = payload.split_first_chunk().ok_or(Malformed::Truncated)?;
    let header = u16::from_be_bytes(*header);
    let rest = rest.get(usize::from(header & HAS_THREAD != 0)..).ok_or(Malformed::Truncated)?;
    let (copy, data) = rest.split_at_checked(copy_bytes(payload)).ok_or(Malformed::Truncated)?;
    if data.is_empty() {
        return Err(Malformed::Empty);
    }
    let with_zeros = |bytes: &[u8]| [&[0, 0], bytes].concat();
    let (start, data) = match header & AT_START_CODE {
        0 => (Start::Unknown, data.to_vec()),
        _ => (Start::Code, with_zeros(data)),
    };
    let hint = match (copy, ours) {
        ([_, ..], _) => Hint::Copy(with_zeros(copy)),
        ([], true) => Hint::Ours,
        ([], false) => Hint::None,
    };
    Ok(Piece { start, bits: 0..8 * data.len(), data, hint })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thread_byte_and_the_copy_are_taken_off_and_the_zeros_put_back() {
        let piece = parse(&[0x06, 0x12, 0x55, 0x80, 0x02, 0xc1, 0x07], false).unwrap();
        assert_eq!((piece.start, piece.hint), (Start::Code, Hint::Copy(vec![0, 0, 0x80, 0x02])));
        assert_eq!((piece.data, piece.bits), (vec![0, 0, 0xc1, 0x07], 0..32));

        let piece = parse(&[0x00, 0x00, 0xc1], false).unwrap();
        assert_eq!((piece.start, piece.hint, piece.data), (Start::Unknown, Hint::None, vec![0xc1]));
    }

    #[test]
    fn a_payload_without_video_is_refused() {
        for payload in [&[][..], &[4], &[4, 0x10, 0x80]] {
            assert_eq!(parse(payload, true), Err(Malformed::Truncated), "{payload:?}");
        }
        for payload in [&[4, 0][..], &[6, 0, 1], &[4, 0x08, 0x80]] {
            assert_eq!(parse(payload, true), Err(Malformed::Empty), "{payload:?}");
        }
    }
}
