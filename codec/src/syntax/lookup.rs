//! The code tables turned round, so that one look-up decodes a code.

use super::codes::{self, Code};

/// What a code stands for. A `len` of 0 marks bits that start no code.
#[derive(Clone, Copy)]
#[repr(align(4))]
pub(super) struct Entry {
    pub len: u8,
    pub value: i8,
    /// For a coefficient, the zeros before it.
    pub run: u8,
}

/// An entry for each way in which the next log2(`N`) bits can go.
pub(super) struct Lookup<const N: usize>([Entry; N]);

impl<const N: usize> Lookup<N> {
    const BITS: u32 = N.ilog2();
    const EMPTY: Self = Self(
        [Entry {
            len: 0,
            value: 0,
            run: 0,
        }; N],
    );

    /// Decodes the code at the top of `window`.
    #[inline(always)]
    pub fn get(&self, window: u64) -> Entry {
        self.0[(window >> (64 - Self::BITS)) as usize]
    }

    /// Enters `code`, less its first `skipped` bits, which must be zeros, if it fits.
    const fn insert(&mut self, code: Code, skipped: u32, value: i8, run: u8) {
        if code.len > skipped + Self::BITS {
            return;
        }
        let (len, free) = (code.len as u8, skipped + Self::BITS - code.len);
        let mut slot = (code.bits as usize) << free;
        while slot < N && slot >> free == code.bits as usize {
            self.0[slot] = Entry { len, value, run };
            slot += 1;
        }
    }

    const fn counting_from(first: i8, codes: &[Code]) -> Self {
        let mut table = Self::EMPTY;
        let mut i = 0;
        while i < codes.len() {
            table.insert(codes[i], 0, first + i as i8, 0);
            i += 1;
        }
        table
    }

    const fn coefficients(skipped: u32) -> Self {
        let mut table = Self::EMPTY;
        let mut i = 0;
        while i < codes::TCOEFF.len() {
            let (run, level, digits) = codes::TCOEFF[i];
            let code = Code::parse(digits);
            table.insert(code.then(0, 1), skipped, level as i8, run);
            table.insert(code.then(1, 1), skipped, -(level as i8), run);
            i += 1;
        }
        table
    }
}

/// The zeros that start every coefficient code that is too long for [`TCOEFF`].
pub(super) const LONG_ZEROS: u32 = 7;

pub(super) static MBA: Lookup<2048> = Lookup::counting_from(1, &codes::MBA);
pub(super) static MVD: Lookup<2048> = Lookup::counting_from(-16, &codes::MVD);
pub(super) static CBP: Lookup<512> = Lookup::counting_from(1, &codes::CBP);
/// Runs and signed levels, for codes of up to 11 bits.
pub(super) static TCOEFF: Lookup<2048> = Lookup::coefficients(0);
/// The longer ones, by the bits after their [`LONG_ZEROS`].
pub(super) static LONG_TCOEFF: Lookup<128> = Lookup::coefficients(LONG_ZEROS);
