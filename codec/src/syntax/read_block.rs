//! Parsing a block's coefficients (clause 4.2.4).

use super::SyntaxError;
use super::codes::{END_OF_BLOCK, ESCAPE};
use super::lookup::{Entry, LONG_TCOEFF, LONG_ZEROS, TCOEFF};
use crate::bits::BitReader;
use crate::dsp::{Block, ZIGZAG};
use crate::quant::Quant;

/// Reads one block into `block`, as reconstruction levels.
#[inline(always)]
pub(super) fn read_block(
    bits: &mut BitReader<'_>,
    intra: bool,
    quant: Quant,
    block: &mut Block,
) -> Result<(), SyntaxError> {
    *block = Block::ZERO;
    let mut window = bits.peek();
    let mut scan = 0;
    if intra {
        block.0[0] = match (window >> 56) as i16 {
            0 | 128 => return Err(SyntaxError::CoefficientCode),
            255 => 1024,
            mean => 8 * mean,
        };
        scan = 1;
        bits.skip(8);
        window <<= 8;
        if ends_block(window) {
            bits.skip(END_OF_BLOCK.len);
            return Ok(());
        }
    } else {
        // A first code of `1s` means what `11s` means elsewhere. Doubling its first bit lets one
        // table serve both, with no branch.
        let short = window >> 63;
        window = (window as i64 >> short) as u64;
        bits.seek(bits.position() - short as usize);
    }
    // `ahead` holds the same bits as `window`, but is loaded while the table is being read, which
    // keeps the load out of the chain of dependencies from one code to the next.
    let mut ahead = window;
    loop {
        let mut entry = TCOEFF.get(window);
        if entry.len == 0 {
            entry = long_code(window).ok_or(SyntaxError::CoefficientCode)?;
        }
        window = ahead << entry.len;
        bits.skip(entry.len.into());
        scan += usize::from(entry.run);
        let place = ZIGZAG.get(scan).ok_or(SyntaxError::BlockOverflow)?;
        block.0[usize::from(place % 64)] = quant.reconstruct(entry.value);
        scan += 1;
        if ends_block(window) {
            bits.skip(END_OF_BLOCK.len);
            return Ok(());
        }
        ahead = bits.peek();
    }
}

#[inline(always)]
fn ends_block(window: u64) -> bool {
    window >> (64 - END_OF_BLOCK.len) == END_OF_BLOCK.bits.into()
}

#[inline(always)]
fn long_code(window: u64) -> Option<Entry> {
    if window >> (64 - ESCAPE.len) == ESCAPE.bits.into() {
        let (run, value) = ((window >> 52) as u8 % 64, (window >> 44) as i8);
        let len = ESCAPE.len as u8 + 14;
        (value != 0 && value != i8::MIN).then_some(Entry { len, value, run })
    } else {
        Some(LONG_TCOEFF.get(window << LONG_ZEROS)).filter(|entry| entry.len != 0)
    }
}
