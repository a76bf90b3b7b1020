//! Choosing the SIMD level.

use std::fmt;
use std::sync::LazyLock;

use fearless_simd::Level;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Backend {
    Plain,
    #[cfg(target_arch = "x86_64")]
    Sse2(fearless_simd::Sse2),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

/// An instruction set for the kernels. Every level gives the same bits and samples.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel(pub(crate) Backend);

impl SimdLevel {
    /// The levels that this processor can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let backends = [
            Some(Backend::Plain),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_sse2().map(Backend::Sse2),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx2().map(Backend::Avx2),
            #[cfg(target_arch = "aarch64")]
            Level::new().as_neon().map(Backend::Neon),
        ];
        backends.into_iter().flatten().map(Self)
    }

    /// The level in use: the one that the environment variable `RESCU_SIMD` names, if it is
    /// available, or else the fastest. It is chosen once.
    #[inline]
    pub fn current() -> Self {
        static CURRENT: LazyLock<SimdLevel> = LazyLock::new(|| {
            let wanted = std::env::var("RESCU_SIMD").unwrap_or_default();
            SimdLevel::available()
                .find(|level| level.name().eq_ignore_ascii_case(&wanted))
                .or(SimdLevel::available().last())
                .unwrap_or(SimdLevel(Backend::Plain))
        });
        *CURRENT
    }

    /// `plain`, `sse2`, `avx2` or `neon`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Plain => "plain",
            #[cfg(target_arch = "x86_64")]
            Backend::Sse2(_) => "sse2",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Backend::Neon(_) => "neon",
        }
    }
}

impl fmt::Display for SimdLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Evaluates `$work` with `$kernels` bound to the [`Kernels`](super::Kernels) of `$level`.
macro_rules! dispatch {
    ($level:expr, $kernels:ident => $work:expr) => {
        match $level.0 {
            $crate::dsp::Backend::Plain => {
                $crate::dsp::dispatch!(@enter $crate::dsp::Plain, $kernels => $work)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::dsp::Backend::Sse2(simd) => $crate::dsp::dispatch!(@enter simd, $kernels => $work),
            #[cfg(target_arch = "x86_64")]
            $crate::dsp::Backend::Avx2(simd) => $crate::dsp::dispatch!(@enter simd, $kernels => $work),
            #[cfg(target_arch = "aarch64")]
            $crate::dsp::Backend::Neon(simd) => $crate::dsp::dispatch!(@enter simd, $kernels => $work),
        }
    };
    (@enter $value:expr, $kernels:ident => $work:expr) => {{
        let $kernels = $value;
        $crate::dsp::Kernels::enter($kernels, #[inline(always)] || $work)
    }};
}
pub(crate) use dispatch;
