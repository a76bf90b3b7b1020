//! The steps for which x86 has a shorter way than the portable operations give.

use std::arch::x86_64::*;

use fearless_simd::{Avx2, f32x8, kernel, prelude::*, u8x16, u8x32};

#[inline(always)]
pub(super) fn transpose<S: Simd>(simd: S, avx2: Avx2, mut rows: [f32x8<S>; 8]) -> [f32x8<S>; 8] {
    for y in [0, 1, 4, 5] {
        (rows[y], rows[y + 2]) = apply(simd, avx2, zip_in_halves, rows[y], rows[y + 2]);
    }
    for y in [0, 2, 4, 6] {
        (rows[y], rows[y + 1]) = apply(simd, avx2, zip_in_halves, rows[y], rows[y + 1]);
    }
    for y in 0..4 {
        (rows[y], rows[y + 4]) = apply(simd, avx2, zip_halves, rows[y], rows[y + 4]);
    }
    rows
}

#[inline(always)]
fn apply<S: Simd>(
    simd: S,
    avx2: Avx2,
    step: impl Fn(Avx2, __m256, __m256) -> (__m256, __m256),
    a: f32x8<S>,
    b: f32x8<S>,
) -> (f32x8<S>, f32x8<S>) {
    let (a, b) = step(avx2, a.into(), b.into());
    (a.simd_into(simd), b.simd_into(simd))
}

kernel!(
    #[inline(always)]
    fn zip_in_halves(avx2: Avx2, a: __m256, b: __m256) -> (__m256, __m256) {
        (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b))
    }
);

kernel!(
    #[inline(always)]
    fn zip_halves(avx2: Avx2, a: __m256, b: __m256) -> (__m256, __m256) {
        (
            _mm256_permute2f128_ps::<0x20>(a, b),
            _mm256_permute2f128_ps::<0x31>(a, b),
        )
    }
);

kernel!(
    #[inline(always)]
    pub(super) fn sad_sse2(sse2: Sse2, a: &[[u8; 16]], b: &[u8], stride: usize) -> u32 {
        let mut sums = _mm_setzero_si128();
        for y in 0..16 {
            let a = u8x16::load_array(sse2, a[y]);
            let b = u8x16::from_slice(sse2, &b[y * stride..][..16]);
            sums = _mm_add_epi32(sums, _mm_sad_epu8(a.into(), b.into()));
        }
        _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_unpackhi_epi64(sums, sums))) as u32
    }
);

kernel!(
    #[inline(always)]
    pub(super) fn sad_avx2(avx2: Avx2, a: &[[u8; 16]], b: &[u8], stride: usize) -> u32 {
        let mut sums = _mm256_setzero_si256();
        for y in 0..8 {
            let a = u8x32::from_slice(avx2, a[2 * y..][..2].as_flattened());
            let upper = u8x16::from_slice(avx2, &b[2 * y * stride..][..16]);
            let lower = u8x16::from_slice(avx2, &b[(2 * y + 1) * stride..][..16]);
            sums = _mm256_add_epi32(sums, _mm256_sad_epu8(a.into(), upper.combine(lower).into()));
        }
        let sums = _mm_add_epi32(
            _mm256_castsi256_si128(sums),
            _mm256_extracti128_si256::<1>(sums),
        );
        _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_unpackhi_epi64(sums, sums))) as u32
    }
);
