//! Runs any kernel at any level, for the tests and the benchmarks. Not a stable interface.

use super::{Block, DeadZone, Kernels, Places, SimdLevel, Spectra, Tile, dispatch};

/// The side of a square of samples with room for a macroblock and a border.
const SIDE: usize = 40;

/// A kernel.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each is named for its method of `Kernels`")]
pub enum Kernel {
    Filter,
    AddInverse,
    Forward,
    Significant,
    Sad,
    HalfSad,
    SquaredErrors,
    Sums,
}

impl Kernel {
    /// Every kernel.
    pub const ALL: [Self; 8] = [
        Self::Filter,
        Self::AddInverse,
        Self::Forward,
        Self::Significant,
        Self::Sad,
        Self::HalfSad,
        Self::SquaredErrors,
        Self::Sums,
    ];
}

/// The inputs and outputs of all kernels, so that two runs can be compared whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Workload {
    tiles: [Tile; 2],
    block: Block,
    samples: [u8; SIDE * SIDE],
    start: usize,
    band: usize,
    dead_zone: DeadZone,
    spectra: Spectra,
    places: [Places; 2],
    totals: [i32; 6],
}

impl Workload {
    /// Inputs made of `random`'s numbers. Some workloads have only the extreme values, which is
    /// where sums overflow.
    pub fn new(mut random: impl FnMut() -> u32) -> Self {
        let extreme = random().is_multiple_of(3);
        let mut sample = || {
            if extreme { 255 * (random() % 2) as u8 } else { random() as u8 }
        };
        let tiles =
            [(); 2].map(|()| Tile(std::array::from_fn(|_| std::array::from_fn(|_| sample()))));
        let samples = std::array::from_fn(|_| sample());
        let shift = 4 + random() % 10;
        let edges = [(); 2].map(|()| (random() % 32768) as i16 >> (shift - 4));
        let mut workload = Self {
            tiles,
            block: Block(std::array::from_fn(|_| random() as i16 >> shift)),
            samples,
            start: (4 + random() as usize % 16) * SIDE + 4 + random() as usize % 16,
            band: random() as usize % 3,
            dead_zone: DeadZone::new(edges[0].min(edges[1]), edges[0].max(edges[1])),
            spectra: Spectra::ZERO,
            places: Default::default(),
            totals: [0; 6],
        };
        let [a, b] = &workload.tiles;
        super::Plain.forward(b, a, workload.band, &mut workload.spectra);
        workload
    }

    /// Runs one kernel once.
    pub fn run(&mut self, kernel: Kernel, level: SimdLevel) {
        let ([a, b], samples) = (&mut self.tiles, &mut self.samples[self.start..]);
        match kernel {
            Kernel::Filter => dispatch!(level, k => k.filter(a, b)),
            Kernel::AddInverse => dispatch!(level, k => k.add_inverse(&self.block, samples, SIDE)),
            Kernel::Forward => dispatch!(level, k => k.forward(a, b, self.band, &mut self.spectra)),
            Kernel::Significant => {
                self.places = dispatch!(level, k => k.significant(&self.spectra, self.dead_zone));
            }
            Kernel::Sad => {
                self.totals[0] = dispatch!(level, k => k.sad::<1>(a, samples, SIDE)) as i32
            }
            Kernel::HalfSad => {
                self.totals[0] = dispatch!(level, k => k.sad::<2>(a, samples, SIDE)) as i32
            }
            Kernel::SquaredErrors => self.totals = dispatch!(level, k => k.squared_errors(a, b)),
            Kernel::Sums => self.totals = dispatch!(level, k => k.sums(a)),
        }
    }
}
