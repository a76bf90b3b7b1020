//! Choosing a block's levels for the least distortion plus the price of their bits.
//!
//! A code's length depends on its level and on the run since the last level, so the best way to
//! reach a scan position does not depend on what follows, and one pass finds the optimum.

use crate::dsp::{Spectrum, ZIGZAG};
use crate::quant::Quant;
use crate::syntax::levels::{Level, Levels, MAX_LEVEL};
use crate::syntax::write::coefficient_bits;

/// A quantiser, and the price of a bit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quantiser {
    pub quant: Quant,
    pub lambda: f32,
    /// No coefficient up to this magnitude is given a level.
    pub dead_zone: f32,
    /// A level stands for `step * level + offset`.
    step: f32,
    offset: f32,
    per_step: f32,
}

impl Quantiser {
    /// A quantiser that ignores coefficients that could not pay for `worth` bits.
    #[inline(always)]
    pub fn new(quant: Quant, lambda: f32, worth: f32) -> Self {
        let (step, first) = (
            2.0 * f32::from(quant.get()),
            f32::from(quant.reconstruct(1)),
        );
        Self {
            quant,
            lambda,
            dead_zone: 0.5 * (first + worth * lambda / first),
            step,
            offset: first - step,
            per_step: 1.0 / step,
        }
    }

    /// About the least magnitude for which a block is worth sending: that of a first level which
    /// pays for its own code, the end of the block and its share of CBP.
    #[inline(always)]
    pub fn lone_level(&self) -> f32 {
        let first = self.step + self.offset;
        0.5 * (first + 8.0 * self.lambda / first)
    }

    /// The largest magnitude that the levels reach, to within half a step.
    #[inline(always)]
    pub fn reach(&self) -> f32 {
        self.step * (f32::from(MAX_LEVEL) + 0.5) + self.offset
    }

    /// The fall in squared error when `magnitude` gets `level` instead of zero.
    #[inline(always)]
    fn benefit(&self, magnitude: f32, level: u8) -> f32 {
        let value = self.step * f32::from(level) + self.offset;
        value * (2.0 * magnitude - value)
    }
}

/// What a block's levels bring.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Yield {
    /// The fall in squared error, less the price of the levels' bits. Zero with no levels.
    pub gain: f32,
    /// The fall in squared error.
    pub benefit: f32,
}

/// The best path whose last level is at some scan position.
#[derive(Clone, Copy, Debug, Default)]
struct Node {
    gain: f32,
    level: u8,
    /// The node before.
    from: u8,
}

/// Room for the search. Nodes are numbered by the scan position that follows them.
#[derive(Debug)]
pub(super) struct Trellis {
    nodes: [Node; 128],
    /// The nodes still worth going on from, by rising position and falling gain.
    open: [u8; 128],
}

impl Trellis {
    pub fn new() -> Self {
        Self {
            nodes: [Node::default(); 128],
            open: [0; 128],
        }
    }

    /// Chooses levels for the scan positions in `candidates`, all of which are `start` or later.
    #[inline(always)]
    pub fn quantise(
        &mut self,
        quantiser: &Quantiser,
        spectrum: &Spectrum,
        mut candidates: u64,
        start: u8,
        levels: &mut Levels,
    ) -> Yield {
        let coefficient = |scan: u8| spectrum.0[usize::from(ZIGZAG[usize::from(scan % 64)] % 64)];
        let at = |node: u8| usize::from(node % 128);
        self.nodes[at(start)].gain = 0.0;
        self.open[0] = start;
        let mut open = 1;
        while candidates != 0 {
            let scan = candidates.trailing_zeros() as u8;
            candidates &= candidates - 1;
            let magnitude = coefficient(scan).abs();
            let nearest = (magnitude - quantiser.offset) * quantiser.per_step + 0.5;
            let upper = (nearest as u8).clamp(1, MAX_LEVEL);
            let choices = [upper, (upper - 1).max(1)].map(|level| {
                let saved = f32::from(u8::from((scan == 0) & (level == 1))) * quantiser.lambda;
                (level, quantiser.benefit(magnitude, level) + saved)
            });
            let mut best = Node {
                gain: f32::NEG_INFINITY,
                ..Node::default()
            };
            for &from in &self.open[..at(open)] {
                for (level, benefit) in choices {
                    let price = quantiser.lambda * f32::from(coefficient_bits(scan - from, level));
                    let gain = self.nodes[at(from)].gain + benefit - price;
                    best = std::hint::select_unpredictable(
                        gain > best.gain,
                        Node { gain, level, from },
                        best,
                    );
                }
            }
            // A longer run is next to never cheaper, so an earlier node must have gained more.
            while open > 0 && self.nodes[at(self.open[at(open - 1)])].gain <= best.gain {
                open -= 1;
            }
            self.nodes[at(scan + 1)] = best;
            self.open[at(open)] = scan + 1;
            open += 1;
        }

        let mut node = self.open[0];
        let mut result = Yield {
            gain: self.nodes[at(node)].gain,
            benefit: 0.0,
        };
        levels.clear();
        while node != start {
            let (Node { level, from, .. }, scan) = (self.nodes[at(node)], node - 1);
            let coefficient = coefficient(scan);
            result.benefit += quantiser.benefit(coefficient.abs(), level);
            let value = if coefficient < 0.0 {
                -(level as i8)
            } else {
                level as i8
            };
            levels.prepend(Level { scan, value });
            node = from;
        }
        result
    }
}
