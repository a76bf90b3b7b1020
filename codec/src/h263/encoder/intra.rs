//! Coding an intra macroblock. Under Annex I its levels depend on where its slice begins, so it is
//! coded once to learn its cost, and again when it is written.

use super::Settings;
use super::quantise::{Quantiser, Trellis};
use crate::bits::BitWriter;
use crate::dsp::{Block, Kernels, SimdLevel, Spectra, Tile, ZIGZAG, dispatch};
use crate::encoder::cost::{Cost, FORBIDDEN, Outcome};
use crate::encoder::levels::Contenders;
use crate::h263::intra::{Borders, GREY, IntraMode};
use crate::h263::quant::{Scale, chroma_quant};
use crate::h263::syntax::codes::{MacroblockType, Table};
use crate::h263::syntax::write_block::Levels;
use crate::motion::Motion;
use crate::pattern::{BLOCKS, Pattern};
use crate::quant::Quant;

/// A coefficient is considered if it could pay for this many bits.
const WORTH_BITS: i64 = 3;

/// One way to code an intra macroblock.
#[derive(Clone, Debug)]
pub(super) struct Intra {
    /// `None` without Annex I.
    pub mode: Option<IntraMode>,
    /// The blocks that have levels.
    pub pattern: Pattern,
    levels: [Levels; BLOCKS],
    /// What a decoder makes of it.
    pub blocks: [Block; BLOCKS],
    /// What its neighbours will see.
    pub borders: Borders,
    pub outcome: Outcome,
}

impl Intra {
    pub fn write_blocks(&self, bits: &mut BitWriter) {
        for (levels, block) in self.levels.iter().zip(&self.blocks) {
            if self.mode.is_some() {
                levels.write(bits, Table::Intra, 0);
            } else {
                let mean = block.0[0] as u32 / 8;
                bits.put(if mean == 128 { 255 } else { mean }, 8);
                levels.write(bits, Table::Main, 1);
            }
        }
    }
}

/// The room to code intra macroblocks in.
#[derive(Debug)]
pub(super) struct IntraCoder {
    /// In the unit of a [`Spectra`].
    source: [Block; BLOCKS],
    level: SimdLevel,
    trellis: Trellis,
    best: Box<Intra>,
    spare: Box<Intra>,
}

impl IntraCoder {
    pub fn new() -> Self {
        let blank = Box::new(Intra {
            mode: None,
            pattern: Pattern::NONE,
            levels: [Levels::EMPTY; BLOCKS],
            blocks: [Block::ZERO; BLOCKS],
            borders: Borders::NONE,
            outcome: Outcome { error: 0, cost: 0 },
        });
        Self {
            source: [Block::ZERO; BLOCKS],
            level: SimdLevel::current(),
            trellis: Trellis::new(),
            best: blank.clone(),
            spare: blank,
        }
    }

    /// Transforms the macroblock that the next calls are about.
    pub fn load(&mut self, source: &Tile) {
        const MID_GREY: Tile = Tile([[128; 16]; 24]);
        let mut spectra = Spectra::ZERO;
        for (band, pair) in self.source.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            dispatch!(self.level, kernels => kernels.forward(source, &MID_GREY, band, &mut spectra));
            *pair = [spectra.block(0), spectra.block(1)];
            pair.iter_mut().for_each(|block| block.0[0] += Spectra::SCALE * GREY);
        }
    }

    /// The cheapest coding in any of `modes`, which start with DC.
    pub fn code(
        &mut self,
        settings: &Settings,
        (quant, lambda): (Quant, Cost),
        borders: &Borders,
        modes: &[IntraMode],
    ) -> &Intra {
        self.best.outcome.cost = 2 * FORBIDDEN;
        let is_advanced = settings.header.options.annexes.advanced_intra;
        for &mode in if is_advanced { modes } else { &modes[..1] } {
            if borders.is_safe(mode, quant) {
                (self.spare.mode, self.spare.borders) = (is_advanced.then_some(mode), *borders);
                dispatch!(self.level, _kernels => self.code_spare(settings, quant, lambda));
                if self.spare.outcome.cost < self.best.outcome.cost {
                    std::mem::swap(&mut self.best, &mut self.spare);
                }
            }
        }
        &self.best
    }

    #[inline(always)]
    fn code_spare(&mut self, settings: &Settings, quant: Quant, lambda: Cost) {
        let (annexes, out) = (settings.header.options.annexes, &mut *self.spare);
        let (mut energy, mut benefit, mut gain) = (0, 0, 0);
        out.pattern = Pattern::NONE;
        for (number, source) in self.source.iter().enumerate() {
            let quant = if number < 4 { quant } else { chroma_quant(quant, annexes) };
            let (block, levels) = (&mut out.blocks[number], &mut out.levels[number]);
            *block = Block::ZERO;
            let (prediction, scan, scale, table) = match out.mode {
                Some(mode) => (
                    out.borders.prediction(mode, number),
                    mode.scan(),
                    Scale::uniform(quant),
                    Table::Intra,
                ),
                None => {
                    block.0[0] = 8
                        * ((source.0[0] + 4 * Spectra::SCALE) / (8 * Spectra::SCALE)).clamp(1, 254);
                    (*block, &ZIGZAG, Scale::new(quant), Table::Main)
                }
            };
            let mut residual: [i16; 64] =
                std::array::from_fn(|i| source.0[i] - Spectra::SCALE * prediction.0[i]);
            energy +=
                residual.iter().map(|&value| i64::from(i32::from(value).pow(2))).sum::<Cost>();
            // Rounding up must not take the DC past the clip, which FFmpeg lacks.
            residual[0] =
                residual[0].min(Spectra::SCALE * (2046 - scale.step / 2 - prediction.0[0]));

            let quantiser = Quantiser::new(scale, table, annexes, lambda);
            let (edge, start) = (quantiser.break_even(WORTH_BITS), u8::from(out.mode.is_none()));
            let coefficient = |at: u8| residual[usize::from(scan[usize::from(at % 64)] % 64)];
            let scans =
                outside(&residual, edge, out.mode.unwrap_or(IntraMode::Dc)) & !u64::from(start);
            let contenders = Contenders { scans, start, coefficient };
            let found = match settings.effort.trellis {
                true => self.trellis.search(&quantiser, contenders, levels),
                false => quantiser.greedy(contenders, levels),
            };
            (benefit, gain) = (benefit + found.benefit, gain + found.gain);
            out.pattern.0 |= Pattern::of(number).0 * u8::from(levels.len() > 0);
            levels.iter().for_each(|level| {
                block.0[usize::from(scan[usize::from(level.scan)])] =
                    scale.value(level.value) as i16
            });
            if let Some(mode) = out.mode {
                out.borders.reconstruct(mode, number, block);
            }
        }
        let head = MacroblockType::of(Motion::Intra, false).bits(&settings.header, out.pattern);
        let bits = head + out.mode.map_or(8 * BLOCKS as u32, |mode| mode.code().len);
        out.outcome =
            Outcome { error: energy - benefit, cost: energy - gain + lambda * Cost::from(bits) };
    }
}

/// A bit for the scan position of each coefficient whose magnitude is above `edge`.
#[inline(always)]
fn outside(coefficients: &[i16; 64], edge: i16, mode: IntraMode) -> u64 {
    /// Multiplying by this gathers the low bits of eight bytes in the top one.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; 64];
    for (flag, coefficient) in flags.iter_mut().zip(coefficients) {
        *flag = u8::from(coefficient.abs() > edge);
    }
    let mut places = 0;
    for (column, flags) in flags.as_chunks().0.iter().enumerate() {
        places |= u64::from_le_bytes(*flags).wrapping_mul(GATHER) >> 56 << (8 * column);
    }
    let (positions, mut scans) = (mode.positions(), 0);
    while places != 0 {
        scans |= 1 << (positions[places.trailing_zeros() as usize] % 64);
        places &= places - 1;
    }
    scans
}
