//! The kernels. Each file has a plain version of its kernel and a SIMD one, which agree to the bit.
//!
//! Code that is generic over [`Kernels`] must be `#[inline(always)]`, down from the [`dispatch!`]
//! that names the level: only then is it compiled with that level's instructions.

mod filter;
mod level;
mod tile;
mod transform;
#[cfg(target_arch = "x86_64")]
mod x86;

use fearless_simd::Simd;

pub use level::SimdLevel;
pub(crate) use level::{Backend, dispatch};
pub(crate) use tile::{Site, Tile};

/// The coefficients of an 8 x 8 block, at 8 x horizontal + vertical frequency. Storing them by
/// column saves each transform one of its two transpositions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(32))]
pub(crate) struct Block(pub [i16; 64]);

impl Block {
    pub const ZERO: Self = Self([0; 64]);
}

/// The work on samples and coefficients, at one SIMD level.
pub(crate) trait Kernels: Copy {
    /// Runs `work` with this level's instructions enabled.
    fn enter<R>(self, work: impl FnOnce() -> R) -> R;

    /// Applies the loop filter to all six blocks.
    fn filter(self, tile: &mut Tile);

    /// Adds the inverse transform of `block` to the 8 x 8 samples at the start of `samples`.
    fn add_inverse(self, block: &Block, samples: &mut [u8], stride: usize);
}

/// The plain versions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plain;

impl Kernels for Plain {
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    fn filter(self, tile: &mut Tile) {
        filter::plain(tile);
    }

    fn add_inverse(self, block: &Block, samples: &mut [u8], stride: usize) {
        transform::add_inverse_plain(block, samples, stride);
    }
}

impl<S: Simd> Kernels for S {
    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize(work)
    }

    #[inline(always)]
    fn filter(self, tile: &mut Tile) {
        filter::simd(self, tile);
    }

    #[inline(always)]
    fn add_inverse(self, block: &Block, samples: &mut [u8], stride: usize) {
        transform::add_inverse(self, block, samples, stride);
    }
}
