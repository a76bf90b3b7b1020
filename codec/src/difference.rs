//! Differences between two runs of samples, which need not be a macroblock's.
//!
//! Both functions are inlined, so they are vectorised at their caller's SIMD level. Where one run is
//! longer than the other, its end is ignored. Nothing wraps, but checks for overflow would keep a
//! debug build from vectorising.

/// The sum of the squared differences.
#[inline(always)]
pub fn squared_error(a: &[u8], b: &[u8]) -> u64 {
    /// So many squares fit in 31 bits, which lets the compiler use narrow vector lanes.
    const RUN: usize = 1 << 15;
    let mut total = 0;
    for (a, b) in a.chunks(RUN).zip(b.chunks(RUN)) {
        let mut run = 0_i32;
        for (&a, &b) in a.iter().zip(b) {
            let difference = i32::from(i16::from(a).wrapping_sub(b.into()));
            run = run.wrapping_add(difference.wrapping_mul(difference));
        }
        total += run as u64;
    }
    total
}

/// The sum of the absolute differences, for runs no longer than a picture.
#[inline(always)]
pub fn absolute_error(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(&a, &b)| u32::from(a.abs_diff(b))).fold(0, u32::wrapping_add)
}
