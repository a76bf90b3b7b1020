//! Coding a macroblock with one prediction, to learn what that costs.
//!
//! The transform is orthonormal, so distortion is known without reconstructing anything.

use std::hint::select_unpredictable;

use super::Scene;
use super::candidates::Candidate;
use super::quantise::{Quantiser, Trellis};
use crate::dsp::{DeadZone, Kernels, Places, Spectra, Tile, dispatch};
use crate::encoder::cost::{Cost, Outcome, UNIT, least};
use crate::encoder::levels::{Contenders, Yield};
use crate::h261::Prediction;
use crate::h261::syntax::codes::{END_OF_BLOCK, MacroblockType};
use crate::h261::syntax::levels::Quantised;
use crate::h261::syntax::write::pattern_bits;
use crate::pattern::{BLOCKS, Pattern};
use crate::quant::Quant;

/// The bits of the shortest level.
const DC_BITS: i64 = 2;
/// About the fewest bits for which a block can be sent: one level, its end, and a share of CBP.
const LONE_LEVEL_BITS: i64 = 8;

/// What all trials of one macroblock share.
pub(super) struct Trial<'a> {
    pub scene: &'a Scene<'a>,
    pub quantiser: Quantiser,
    /// The quantiser that needs no MQUANT, unless GQUANT is still open.
    pub in_force: Option<Quant>,
    /// A prediction with less squared error than this is sent as it is, unless it is intra.
    pub settled: Cost,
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

impl Trial<'_> {
    /// Codes `source` into `out` with the prediction of `candidate`.
    pub fn run(
        &self,
        scratch: &mut Scratch,
        source: &Tile,
        candidate: &Candidate,
        out: &mut Quantised,
    ) -> Outcome {
        if candidate.error < self.settled && candidate.prediction != Prediction::Intra {
            (out.prediction, out.pattern) = (candidate.prediction, Pattern::NONE);
            let bits = MacroblockType::of(candidate.prediction, false, false).bits();
            return Outcome {
                error: candidate.error,
                cost: candidate.error + self.quantiser.lambda * Cost::from(bits),
            };
        }
        dispatch!(self.scene.level, kernels => self.code(kernels, scratch, source, candidate, out))
    }

    #[inline(always)]
    fn code(
        &self,
        kernels: impl Kernels,
        scratch: &mut Scratch,
        source: &Tile,
        candidate: &Candidate,
        out: &mut Quantised,
    ) -> Outcome {
        let (prediction, effort, mut quantiser) =
            (candidate.prediction, &self.scene.settings.effort, self.quantiser);
        let intra = prediction == Prediction::Intra;
        let lone = Cost::from(quantiser.break_even(LONE_LEVEL_BITS)).pow(2);
        // Chroma's error tends to lie in one coefficient, and luma's to be spread over many.
        let faint = [effort.faint * lone, effort.faint * lone, (effort.faint / 3).max(1) * lone];
        let dead_zone =
            DeadZone::new(quantiser.break_even(DC_BITS), quantiser.break_even(effort.worth_bits));
        let mut places = [[Places::default(); 2]; BLOCKS / 2];
        let mut worth_a_look = 0;
        if intra {
            for (block, levels) in out.blocks.iter_mut().enumerate() {
                levels.mean = candidate.samples.band(block / 2)[0][block % 2 * 8];
                levels.set_len(0);
            }
        }
        for (band, spectra) in scratch.spectra.iter_mut().enumerate() {
            let error =
                UNIT * Cost::from(candidate.errors[2 * band].max(candidate.errors[2 * band + 1]));
            if error < faint[band] {
                continue;
            }
            kernels.forward(source, &candidate.samples, band, spectra);
            places[band] = kernels.significant(spectra, dead_zone);
            for (side, places) in places[band].iter().enumerate() {
                worth_a_look |= Pattern::of(2 * band + side).0 * u8::from(!places.is_empty());
            }
            if error > quantiser.reach().pow(2) {
                quantiser = far_reaching(quantiser, spectra);
            }
        }

        let mut yields = [Yield::default(); BLOCKS];
        for block in Pattern(worth_a_look) {
            let (spectra, levels) = (&scratch.spectra[block / 2], &mut out.blocks[block]);
            let contenders = Contenders {
                scans: places[block / 2][block % 2].in_scan_order() & !u64::from(intra),
                start: intra.into(),
                coefficient: |scan| spectra.coefficient(block % 2, scan),
            };
            yields[block] = match effort.trellis {
                true => scratch.trellis.search(&quantiser, contenders, levels),
                false => quantiser.greedy(contenders, levels),
            };
        }

        let quant = quantiser.quant;
        let requantises = self.in_force.is_some_and(|in_force| in_force != quant);
        let (pattern, net) = choose_pattern(prediction, requantises, &yields, quantiser.lambda);
        (out.prediction, out.pattern, out.quant) = (prediction, pattern, quant);
        let benefits = yields.iter().enumerate().map(|(block, found)| {
            select_unpredictable(pattern.0 & Pattern::of(block).0 != 0, found.benefit, 0)
        });
        Outcome { error: candidate.error - benefits.sum::<Cost>(), cost: candidate.error + net }
    }
}

/// Levels stop at 127. This is the finest quantiser, from `quantiser` up, that reaches every
/// coefficient.
#[cold]
fn far_reaching(mut quantiser: Quantiser, spectra: &Spectra) -> Quantiser {
    for (side, scan) in (0..64).flat_map(|scan| [(0, scan), (1, scan)]) {
        while i64::from(spectra.coefficient(side, scan)).abs() > quantiser.reach() {
            let coarser = Quant::nearest(f32::from(quantiser.quant.get() + 1));
            quantiser = Quantiser::new(coarser, quantiser.lambda);
        }
    }
    quantiser
}

/// The blocks to send, and the price of MTYPE, MQUANT, CBP and those blocks less what they gain.
#[inline(always)]
fn choose_pattern(
    prediction: Prediction,
    requantises: bool,
    yields: &[Yield; BLOCKS],
    lambda: Cost,
) -> (Pattern, Cost) {
    /// A block that gains more bits than this is sent, whatever that does to the length of CBP.
    const SURE_BITS: Cost = 3;
    let price = |bits: u32| lambda * Cost::from(bits);
    let head =
        MacroblockType::of(prediction, true, requantises).bits() + 5 * u32::from(requantises);
    let gains = yields.map(|found| found.gain - price(END_OF_BLOCK.len));
    if prediction == Prediction::Intra {
        return (Pattern::ALL, price(head + 8 * BLOCKS as u32) - gains.iter().sum::<Cost>());
    }

    let (mut sure, mut doubtful, mut sure_gain) = (0, 0, 0);
    for (found, gain) in yields.iter().zip(gains) {
        let is_sure = gain > SURE_BITS * lambda;
        sure = sure << 1 | u8::from(is_sure);
        doubtful = doubtful << 1 | u8::from(!is_sure & (found.gain > 0));
        sure_gain += select_unpredictable(is_sure, gain, 0);
    }
    // The pattern rides below the cost, so that one comparison picks both.
    let mut best = price(MacroblockType::of(prediction, false, false).bits()) << 6;
    let mut some = doubtful;
    loop {
        let pattern = Pattern(sure | some);
        let gain = sure_gain + Pattern(some).map(|block| gains[block]).sum::<Cost>();
        let net = price(head + pattern_bits(pattern)) - gain;
        best = least(best, net << 6 | Cost::from(pattern.0));
        if some == 0 {
            return (Pattern(best as u8 % 64), best >> 6);
        }
        some = (some - 1) & doubtful;
    }
}
