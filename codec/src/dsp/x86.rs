//! The steps for which x86 has a shorter way than the portable operations give.

use std::arch::x86_64::*;

use fearless_simd::{Avx2, f32x8, kernel, prelude::*};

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
