//! Coding a macroblock with one prediction from the reference, to learn what that costs.
//!
//! The transform is orthonormal, so distortion is known without reconstructing anything.

use std::hint::select_unpredictable;

use super::Settings;
use super::candidates::Candidate;
use super::quantise::{Quantiser, Trellis};
use crate::dsp::{DeadZone, Kernels, Places, Spectra, Tile};
use crate::encoder::cost::{Cost, Outcome, UNIT, least};
use crate::encoder::levels::{Contenders, Yield};
use crate::h263::Header;
use crate::h263::quant::{Scale, chroma_quant};
use crate::h263::syntax::codes::{MacroblockType, Table};
use crate::h263::syntax::write::quant_code;
use crate::h263::syntax::write_block::Levels;
use crate::pattern::{BLOCKS, Pattern};
use crate::quant::Quant;

/// The bits of the shortest level.
const DC_BITS: i64 = 3;
/// About the fewest bits for which a block can be sent: one last level, and a share of the pattern.
const LONE_LEVEL_BITS: i64 = 8;

/// The levels that a trial chose.
#[derive(Clone, Debug)]
pub(super) struct Residual {
    pub pattern: Pattern,
    /// Only those in the pattern mean anything.
    pub blocks: [Levels; BLOCKS],
}

impl Residual {
    pub const NONE: Self = Self { pattern: Pattern::NONE, blocks: [Levels::EMPTY; BLOCKS] };
}

/// The room that a trial needs.
#[derive(Debug)]
pub(super) struct Scratch {
    spectra: [Spectra; BLOCKS / 2],
    trellis: Trellis,
}

impl Scratch {
    pub fn new() -> Self {
        Self { spectra: [Spectra::ZERO; BLOCKS / 2], trellis: Trellis::new() }
    }
}

/// What all trials of one macroblock share.
pub(super) struct Trial<'a> {
    pub settings: &'a Settings,
    pub quant: Quant,
    pub lambda: Cost,
    /// The quantiser that needs no DQUANT, if it is known.
    pub in_force: Option<Quant>,
    /// A prediction with less squared error than this is sent as it is.
    pub settled: Cost,
}

impl Trial<'_> {
    /// Codes `source` into `out` with the prediction of `candidate`.
    #[inline(always)]
    pub fn run(
        &self,
        kernels: impl Kernels,
        scratch: &mut Scratch,
        source: &Tile,
        candidate: &Candidate,
        out: &mut Residual,
    ) -> Outcome {
        let Settings { effort, header, .. } = self.settings;
        let bare = self.lambda
            * Cost::from(MacroblockType::of(candidate.motion, false).bits(header, Pattern::NONE));
        out.pattern = Pattern::NONE;
        if candidate.error < self.settled {
            return Outcome { error: candidate.error, cost: candidate.error + bare };
        }

        let annexes = header.options.annexes;
        let quantiser =
            |quant| Quantiser::new(Scale::new(quant), Table::Main, annexes, self.lambda);
        let quantisers = [quantiser(self.quant), quantiser(chroma_quant(self.quant, annexes))];
        let (mut places, mut worth_a_look) = ([[Places::default(); 2]; BLOCKS / 2], 0);
        for (band, spectra) in scratch.spectra.iter_mut().enumerate() {
            let quantiser = &quantisers[band / 2];
            // Chroma's error tends to lie in one coefficient, and luma's to be spread over many.
            let faint = if band < 2 { effort.faint } else { 1 };
            let error =
                UNIT * Cost::from(candidate.errors[2 * band].max(candidate.errors[2 * band + 1]));
            if error < faint * Cost::from(quantiser.break_even(LONE_LEVEL_BITS)).pow(2) {
                continue;
            }
            kernels.forward(source, &candidate.samples, band, spectra);
            let dead_zone = DeadZone::new(
                quantiser.break_even(DC_BITS),
                quantiser.break_even(effort.worth_bits),
            );
            places[band] = kernels.significant(spectra, dead_zone);
            for (side, places) in places[band].iter().enumerate() {
                worth_a_look |= Pattern::of(2 * band + side).0 * u8::from(!places.is_empty());
            }
        }
        if worth_a_look == 0 {
            return Outcome { error: candidate.error, cost: candidate.error + bare };
        }

        let mut yields = [Yield::default(); BLOCKS];
        for block in Pattern(worth_a_look) {
            let (spectra, levels, quantiser) =
                (&scratch.spectra[block / 2], &mut out.blocks[block], &quantisers[block / 4]);
            let contenders = Contenders {
                scans: places[block / 2][block % 2].in_scan_order(),
                start: 0,
                coefficient: |scan| spectra.coefficient(block % 2, scan),
            };
            yields[block] = match effort.trellis {
                true => scratch.trellis.search(quantiser, contenders, levels),
                false => quantiser.greedy(contenders, levels),
            };
        }

        let change = self.in_force.filter(|&in_force| in_force != self.quant);
        let kind = MacroblockType::of(candidate.motion, change.is_some());
        let toll = change.map_or(0, |in_force| quant_code(in_force, self.quant).len);
        let (pattern, net) = choose_pattern(header, (kind, toll), bare, &yields, self.lambda);
        out.pattern = pattern;
        let benefits = yields
            .iter()
            .enumerate()
            .map(|(block, found)| select_unpredictable(pattern.has(block), found.benefit, 0));
        Outcome { error: candidate.error - benefits.sum::<Cost>(), cost: candidate.error + net }
    }
}

/// The blocks to send, and the price of those and of the codes before the vectors, less what they
/// gain. With any block there is a `toll` for DQUANT, and with none the price is `bare`.
#[inline(always)]
fn choose_pattern(
    header: &Header,
    (kind, toll): (MacroblockType, u32),
    bare: Cost,
    yields: &[Yield; BLOCKS],
    lambda: Cost,
) -> (Pattern, Cost) {
    /// A block that gains more bits than this is sent, whatever that does to the pattern's codes.
    const SURE_BITS: Cost = 4;
    let (mut sure, mut doubtful, mut sure_gain) = (0, 0, 0);
    for found in yields {
        let is_sure = found.gain > SURE_BITS * lambda;
        sure = sure << 1 | u8::from(is_sure);
        doubtful = doubtful << 1 | u8::from(!is_sure & (found.gain > 0));
        sure_gain += select_unpredictable(is_sure, found.gain, 0);
    }
    // The pattern rides below the cost, so that one comparison picks both.
    let (mut best, mut some) = (bare << 6, doubtful);
    loop {
        let pattern = Pattern(sure | some);
        let gain = sure_gain + Pattern(some).map(|block| yields[block].gain).sum::<Cost>();
        let net = lambda * Cost::from(toll + kind.bits(header, pattern)) - gain;
        best = least(best, net << 6 | Cost::from(pattern.0));
        if some == 0 {
            return (Pattern(best as u8 % 64), best >> 6);
        }
        some = (some - 1) & doubtful;
    }
}
