//! Blocks of coefficients, and the order in which they are sent.

/// The coefficients of an 8 x 8 block, at 8 x horizontal + vertical frequency. Storing them by
/// column saves each transform one of its two transpositions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(32))]
pub(crate) struct Block(pub [i16; 64]);

impl Block {
    pub const ZERO: Self = Self([0; 64]);
}

/// The coefficients of a block before quantisation, laid out like a [`Block`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(32))]
pub(crate) struct Spectrum(pub [f32; 64]);

/// For each scan position, the coefficient's place in a [`Block`] (figure 12).
#[rustfmt::skip]
pub(crate) const ZIGZAG: [u8; 64] = [
     0,  8,  1,  2,  9, 16, 24, 17, 10,  3,  4, 11, 18, 25, 32, 40,
    33, 26, 19, 12,  5,  6, 13, 20, 27, 34, 41, 48, 56, 49, 42, 35,
    28, 21, 14,  7, 15, 22, 29, 36, 43, 50, 57, 58, 51, 44, 37, 30,
    23, 31, 38, 45, 52, 59, 60, 53, 46, 39, 47, 54, 61, 62, 55, 63,
];
