//! The RFC 2190 payload, in which old peers send H.263 version 1. It is only read.

use rescu_codec::{Hint, Piece, Start};

use super::Malformed;
use super::payload::{has_start_code, used_bits};

/// Modes B and C start inside a GOB. Their headers give one vector predictor where the row below
/// needs many, so such a piece is joined to the one before it.
pub(super) fn parse(payload: &[u8]) -> Result<Piece, Malformed> {
    let &first = payload.first().ok_or(Malformed::Truncated)?;
    let header_bytes = match first >> 6 {
        0 | 1 => 4,
        2 => 8,
        _ => 12,
    };
    let data = payload.get(header_bytes..).ok_or(Malformed::Truncated)?;
    let bits = used_bits(data, first >> 3 & 7, first & 7)?;
    let start = if has_start_code(data, &bits, 16) { Start::Code } else { Start::Unknown };
    Ok(Piece { start, data: data.to_vec(), bits, hint: Hint::None })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mode_has_its_own_length_of_header() {
        for (first, header_bytes) in [(0x0a, 4), (0x4a, 4), (0x8a, 8), (0xca, 12)] {
            let mut payload = vec![first; header_bytes];
            assert_eq!(parse(&payload), Err(Malformed::Empty));
            payload.extend([0x80, 0x00, 0x40]);
            let piece = parse(&payload).unwrap();
            assert_eq!((piece.start, piece.bits), (Start::Code, 1..22));
        }
    }
}
