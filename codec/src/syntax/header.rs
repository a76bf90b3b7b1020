//! Picture and GOB headers (clauses 4.2.1 and 4.2.2).

use std::ops::Range;

use super::SyntaxError;
use super::codes::START;
use crate::bits::BitReader;
use crate::picture::Format;
use crate::quant::Quant;

/// What a picture's header says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PictureHeader {
    /// The picture's size.
    pub format: Format,
    /// TR: the picture's time in periods of 1001/30000 s, modulo 32.
    pub temporal_reference: u8,
    /// The picture is two half pictures side by side.
    pub split_screen: bool,
    /// The picture comes from a document camera.
    pub document_camera: bool,
    /// A decoder that has frozen its display may go on.
    pub freeze_release: bool,
    /// The picture is marked as part of an Annex D still image. It is decoded as video all the
    /// same, because some encoders set the mark by mistake.
    pub still_image: bool,
}

impl PictureHeader {
    /// Reads the header at the start of `bits`, a range of bit positions in `data`.
    pub fn read(data: &[u8], bits: Range<usize>) -> Result<Self, SyntaxError> {
        let mut bits = BitReader::new(data, bits);
        match read_start_code(&mut bits)? {
            Some(0) => Self::read_fields(&mut bits),
            Some(_) => Err(SyntaxError::MissingStartCode),
            None => Err(SyntaxError::Truncated),
        }
    }

    /// Reads what follows the start code.
    pub(super) fn read_fields(bits: &mut BitReader<'_>) -> Result<Self, SyntaxError> {
        let temporal_reference = bits.read(5);
        let ptype = bits.read(6);
        let flag = |number: u8| ptype >> (6 - number) & 1 == 1;
        skip_spare(bits)?;
        Ok(Self {
            format: if flag(4) { Format::Cif } else { Format::Qcif },
            temporal_reference,
            split_screen: flag(1),
            document_camera: flag(2),
            freeze_release: flag(3),
            still_image: !flag(5),
        })
    }
}

/// Reads a start code, after any zero padding, and returns its group number: 0 for a picture.
/// Returns `None` if only padding is left.
pub(super) fn read_start_code(bits: &mut BitReader<'_>) -> Result<Option<u8>, SyntaxError> {
    let zeros = bits.skip_zeros();
    if bits.remaining() == 0 {
        return Ok(None);
    }
    if zeros < START.len as usize - 1 {
        return Err(SyntaxError::MissingStartCode);
    }
    bits.skip(1);
    let number = bits.read(4);
    if bits.overrun() {
        return Err(SyntaxError::Truncated);
    }
    Ok(Some(number))
}

/// Reads what follows a GOB's number.
pub(super) fn read_gob_fields(bits: &mut BitReader<'_>) -> Result<Quant, SyntaxError> {
    let quant = bits.read(5);
    skip_spare(bits)?;
    Quant::new(quant).map_err(|_| SyntaxError::ZeroQuant)
}

/// Passes PSPARE or GSPARE, which end a header.
fn skip_spare(bits: &mut BitReader<'_>) -> Result<(), SyntaxError> {
    while bits.read(1) == 1 {
        bits.skip(8);
    }
    if bits.overrun() {
        return Err(SyntaxError::Truncated);
    }
    Ok(())
}
