//! Moving a macroblock's samples out of a picture and back.

use fearless_simd::{prelude::*, u8x16, u16x16};

use crate::picture::{Component, Format, MacroblockIndex};
use crate::prediction::Vector;

/// The samples of a macroblock: 16 rows of luma, then 8 rows with Cb and Cr side by side. Each
/// row is thus one vector, and each band of 8 rows is two blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(64))]
pub(crate) struct Tile(pub [[u8; 16]; 24]);

impl Tile {
    pub const ZERO: Self = Self([[0; 16]; 24]);

    /// Blocks `2 * band` and `2 * band + 1`.
    #[inline(always)]
    pub fn band(&self, band: usize) -> &[[u8; 16]; 8] {
        &self.0.as_chunks().0[band]
    }
}

/// A row of a tile, with a block in each half of the vector.
#[inline(always)]
pub(super) fn widen<S: Simd>(simd: S, row: [u8; 16]) -> u16x16<S> {
    let (left, right) = u8x16::load_array(simd, row).widen();
    left.combine(right)
}

/// Where a macroblock, or its displaced prediction, lies in the bytes of a picture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    format: Format,
    luma: usize,
    cb: usize,
}

impl Site {
    #[inline(always)]
    pub fn new(format: Format, index: MacroblockIndex) -> Self {
        let (column, row) = index.position(format);
        let width = format.width();
        Self {
            format,
            luma: 16 * (row * width + column),
            cb: Component::Cb.range(format).start + 8 * (row * width / 2 + column),
        }
    }

    /// The site moved by a vector that fits. Chroma moves half as far, rounded toward zero.
    #[inline(always)]
    pub fn displaced(self, vector: Vector) -> Self {
        let (x, y) = (isize::from(vector.x), isize::from(vector.y));
        let width = self.format.width() as isize;
        Self {
            format: self.format,
            luma: self.luma.wrapping_add_signed(y * width + x),
            cb: self.cb.wrapping_add_signed(y / 2 * (width / 2) + x / 2),
        }
    }

    #[inline(always)]
    fn cr(self) -> usize {
        self.cb + Component::Cb.range(self.format).len()
    }

    /// The luma of a picture's bytes from here on.
    #[inline(always)]
    pub fn luma(self, picture: &[u8]) -> &[u8] {
        &picture[self.luma..]
    }

    /// The start and the stride of one of the six blocks.
    #[inline(always)]
    pub fn block(self, block: usize) -> (usize, usize) {
        let width = self.format.width();
        let (is_chroma, side) = (block >= 4, block % 2);
        let luma = self.luma + 8 * (block / 2 * width + side);
        let chroma = self.cb + side * (self.cr() - self.cb);
        (std::hint::select_unpredictable(is_chroma, chroma, luma), width >> (block / 4))
    }

    /// Copies the samples here out of a picture's bytes.
    #[inline(always)]
    pub fn load(self, picture: &[u8], tile: &mut Tile) {
        let (width, half) = (self.format.width(), self.format.width() / 2);

        let luma = &picture[self.luma..][..15 * width + 16];
        for y in 0..16 {
            tile.0[y].copy_from_slice(&luma[y * width..][..16]);
        }
        let cb = &picture[self.cb..][..7 * half + 8];
        let cr = &picture[self.cr()..][..7 * half + 8];
        for y in 0..8 {
            tile.0[16 + y][..8].copy_from_slice(&cb[y * half..][..8]);
            tile.0[16 + y][8..].copy_from_slice(&cr[y * half..][..8]);
        }
    }

    /// Copies the samples at `from` in one picture's bytes to here in another's.
    #[inline(always)]
    pub fn copy(self, from: Self, source: &[u8], picture: &mut [u8]) {
        let width = self.format.width();
        copy_square::<16>(&source[from.luma..], &mut picture[self.luma..], width);
        copy_square::<8>(&source[from.cb..], &mut picture[self.cb..], width / 2);
        copy_square::<8>(&source[from.cr()..], &mut picture[self.cr()..], width / 2);
    }

    /// Copies a tile to here in a picture's bytes.
    #[inline(always)]
    pub fn store(self, tile: &Tile, picture: &mut [u8]) {
        let (width, half) = (self.format.width(), self.format.width() / 2);
        let luma = &mut picture[self.luma..][..15 * width + 16];
        for y in 0..16 {
            luma[y * width..][..16].copy_from_slice(&tile.0[y]);
        }
        for (start, side) in [(self.cb, 0), (self.cr(), 8)] {
            let chroma = &mut picture[start..][..7 * half + 8];
            for y in 0..8 {
                chroma[y * half..][..8].copy_from_slice(&tile.0[16 + y][side..][..8]);
            }
        }
    }
}

#[inline(always)]
fn copy_square<const SIDE: usize>(from: &[u8], to: &mut [u8], stride: usize) {
    let span = (SIDE - 1) * stride + SIDE;
    let (from, to) = (&from[..span], &mut to[..span]);
    for y in 0..SIDE {
        to[y * stride..][..SIDE].copy_from_slice(&from[y * stride..][..SIDE]);
    }
}
