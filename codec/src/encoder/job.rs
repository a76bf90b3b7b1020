//! What the caller asks of one picture.

use crate::clock::Clock;
use crate::h263::Annexes;
use crate::picture::Region;
use crate::quant::Quant;

/// The settings for coding one picture. Start from [`new`](Self::new) and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PictureJob {
    /// The quantiser. It is raised only where a limit on bits or on levels demands it.
    pub quant: Quant,
    /// TR, of which as many low bits are sent as the header has room for.
    pub temporal_reference: u16,
    /// The clock that TR counts by. H.261 has only the standard one.
    pub clock: Clock,
    /// The annexes that H.263 may use. Slices follow `slice_bytes` instead.
    pub annexes: Annexes,
    /// Cuts an H.263 picture into slices of at most this size, but for a macroblock that is larger
    /// by itself. Its header then leans on no other.
    pub slice_bytes: Option<usize>,
    /// For rate control, a fractional quantiser to use instead of `quant`. The encoder is then free
    /// to vary QUANT about it: finer where content lasts, coarser where it does not. Above 31 it
    /// goes on raising the price of bits.
    pub fine_quant: Option<f32>,
    /// A limit below the syntax's own, met by coding again more coarsely. If even the macroblocks that
    /// must be intra do not fit, the picture is as small as it can be.
    pub max_bits: Option<u32>,
    /// Stuffing makes the picture this long, as far as the limits allow.
    pub min_bits: Option<u32>,
    /// How many later pictures can inherit from this one, directly or not: 0 if nothing will
    /// predict from it, and at most the number before the next intra picture. Lasting content gets
    /// more bits only for their sake. The default is no limit.
    pub heirs: u32,
    /// Macroblocks that must be intra.
    pub intra: Region,
    /// Macroblocks that must be skipped, unless they are in `intra` or `avoid`.
    pub leave: Region,
    /// Macroblocks of the reference that nothing may predict from, not even by being skipped.
    pub avoid: Region,
}

impl PictureJob {
    /// A picture at one quantiser, with no other constraint.
    pub fn new(quant: Quant, temporal_reference: u16) -> Self {
        Self {
            quant,
            temporal_reference,
            clock: Clock::STANDARD,
            annexes: Annexes::ALL,
            slice_bytes: None,
            fine_quant: None,
            max_bits: None,
            min_bits: None,
            heirs: u32::MAX,
            intra: Region::default(),
            leave: Region::default(),
            avoid: Region::default(),
        }
    }
}
