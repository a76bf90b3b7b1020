//! Coding a macroblock with one prediction, to learn what that costs.
//!
//! The transform is orthonormal, so distortion is known without reconstructing anything.

use super::candidates::Candidate;
use super::scene::Scene;
use super::trellis::{Quantiser, Trellis, Yield};
use crate::dsp::{Kernels, Tile, dispatch};
use crate::macroblock::{BLOCKS, Pattern};
use crate::picture::MacroblockIndex;
use crate::prediction::Prediction;
use crate::quant::Quant;
use crate::syntax::codes::{END_OF_BLOCK, MacroblockType};
use crate::syntax::levels::Quantised;
use crate::syntax::write::pattern_code;

/// How a trial came out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    /// The squared error that is left.
    pub error: f32,
    /// That plus the price of the bits, but for MBA and MVD.
    pub cost: f32,
}

/// What all trials of one macroblock share.
pub(super) struct Trial<'a> {
    scene: &'a Scene<'a>,
    quantiser: Quantiser,
    /// The quantiser that needs no MQUANT, unless GQUANT is still open.
    in_force: Option<Quant>,
}

impl<'a> Trial<'a> {
    pub fn new(scene: &'a Scene<'a>, index: MacroblockIndex, in_force: Option<Quant>) -> Self {
        let (terms, wanted) = (scene.terms, scene.terms.quant[index.get()]);
        // MQUANT costs about nine bits, which a small change does not earn back.
        let is_near = |quant: &Quant| {
            scene.effort.t[10] * f32::from(quant.get().abs_diff(wanted.get()))
                <= f32::from(wanted.get())
        };
        let quant = in_force
            .filter(|_| terms.adaptive)
            .filter(is_near)
            .unwrap_or(wanted);
        Self {
            scene,
            quantiser: Quantiser::new(quant, terms.lambda[index.get()], scene.effort.worth),
            in_force,
        }
    }

    /// Codes `source` into `out` with the prediction of `candidate`.
    pub fn run(
        &self,
        trellis: &mut Trellis,
        source: &Tile,
        candidate: &Candidate,
        out: &mut Quantised,
    ) -> Outcome {
        dispatch!(self.scene.level, kernels => self.code(kernels, trellis, source, candidate, out))
    }

    #[inline(always)]
    fn code(
        &self,
        kernels: impl Kernels,
        trellis: &mut Trellis,
        source: &Tile,
        candidate: &Candidate,
        out: &mut Quantised,
    ) -> Outcome {
        let (prediction, effort, mut quantiser) =
            (candidate.prediction, self.scene.effort, self.quantiser);
        let intra = prediction == Prediction::Intra;
        let faint = (effort.faint * quantiser.lone_level().powi(2)) as i32;
        let mut worth_a_look = 0;
        for &error in &candidate.errors {
            worth_a_look = worth_a_look << 1 | u8::from(intra | (error >= faint));
        }
        let mut yields = [Yield::default(); BLOCKS];
        let mut blocks = Pattern(worth_a_look);
        while let Some(block) = blocks.next() {
            let mut spectrum = kernels.forward(source, &candidate.samples, block);
            let levels = &mut out.blocks[block];
            let mut dc_benefit = 0.0;
            if intra {
                let dc = std::mem::take(&mut spectrum.0[0]);
                levels.mean = ((dc / 8.0 + 0.5) as u8).clamp(1, 254);
                let value = 8.0 * f32::from(levels.mean);
                dc_benefit = value * (2.0 * dc - value);
            }
            let reach = quantiser.reach();
            let may_clip = candidate.errors[block] as f32 > reach * reach;
            if may_clip && kernels.significant(&spectrum, reach) != 0 {
                // Levels stop at 127, so start again with a quantiser that reaches further.
                let coarser = Quant::nearest(f32::from(quantiser.quant.get() + 1));
                quantiser = Quantiser::new(coarser, quantiser.lambda, effort.worth);
                blocks = Pattern(worth_a_look);
                continue;
            }
            let places = kernels.significant(&spectrum, quantiser.dead_zone);
            let found = trellis.quantise(&quantiser, &spectrum, places, intra.into(), levels);
            yields[block] = Yield {
                gain: found.gain + dc_benefit,
                benefit: found.benefit + dc_benefit,
            };
        }

        let quant = quantiser.quant;
        let requantises = self.in_force.is_some_and(|in_force| in_force != quant);
        let (pattern, net) = choose_pattern(prediction, requantises, &yields, quantiser.lambda);
        (out.prediction, out.pattern, out.quant) = (prediction, pattern, quant);
        let mut error = candidate.error();
        let cost = error + net;
        for (block, found) in yields.iter().enumerate() {
            error -= found.benefit * f32::from(u8::from(pattern.0 & Pattern::of(block).0 != 0));
        }
        Outcome { error, cost }
    }
}

/// The blocks to send, and the price of MTYPE, MQUANT, CBP and those blocks less what they gain.
#[inline(always)]
fn choose_pattern(
    prediction: Prediction,
    requantises: bool,
    yields: &[Yield; BLOCKS],
    lambda: f32,
) -> (Pattern, f32) {
    /// No two patterns differ by more bits than this.
    const SPREAD: f32 = 6.0;
    let head =
        MacroblockType::of(prediction, true, requantises).bits() + 5 * u32::from(requantises);
    let gains = yields.map(|found| found.gain - lambda * END_OF_BLOCK.len as f32);
    if prediction == Prediction::Intra {
        let bits = head + 8 * BLOCKS as u32;
        return (
            Pattern::ALL,
            lambda * bits as f32 - gains.iter().sum::<f32>(),
        );
    }

    let (mut sure, mut doubtful, mut sure_gain) = (0, 0, 0.0);
    for (found, gain) in yields.iter().zip(gains) {
        let is_sure = gain > SPREAD * lambda;
        sure = sure << 1 | u8::from(is_sure);
        doubtful = doubtful << 1 | u8::from(!is_sure & (found.gain > 0.0));
        sure_gain += gain * f32::from(u8::from(is_sure));
    }
    let bare = MacroblockType::of(prediction, false, false).bits();
    let mut best = (Pattern::NONE, lambda * bare as f32);
    let mut some = doubtful;
    while sure | some != 0 {
        let pattern = Pattern(sure | some);
        let gain = sure_gain + Pattern(some).map(|block| gains[block]).sum::<f32>();
        let net = lambda * (head + pattern_code(pattern).len) as f32 - gain;
        if net < best.1 {
            best = (pattern, net);
        }
        if some == 0 {
            break;
        }
        some = (some - 1) & doubtful;
    }
    best
}
