//! Choosing a block's levels for the least cost.

use std::hint::select_unpredictable;

use crate::dsp::Spectra;
use crate::encoder::cost::{Cost, FORBIDDEN, greatest, least};
use crate::encoder::levels::{Contenders, Yield, reciprocal};
use crate::h261::syntax::levels::{Level, Levels, MAX_LEVEL};
use crate::h261::syntax::write::coefficient_bits;
use crate::quant::Quant;

/// A quantiser and the price of a bit. Magnitudes are in the unit of a [`Spectra`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Quantiser {
    pub quant: Quant,
    pub lambda: Cost,
    /// A level stands for `step * level + offset`.
    step: i64,
    offset: i64,
    /// 2^24 over the step.
    per_step: i64,
    /// 2^24 over the value of level 1.
    per_first: i64,
}

impl Quantiser {
    #[inline(always)]
    pub fn new(quant: Quant, lambda: Cost) -> Self {
        const SCALE: i64 = Spectra::SCALE as i64;
        let (step, first) = (2 * i64::from(quant.get()), i64::from(quant.reconstruct(1)));
        Self {
            quant,
            lambda,
            step: SCALE * step,
            offset: SCALE * (first - step),
            per_step: reciprocal(step),
            per_first: reciprocal(first),
        }
    }

    /// The magnitude at which a level of 1 just pays for this many bits.
    #[inline(always)]
    pub fn break_even(&self, bits: i64) -> i16 {
        let extra = (bits * self.lambda * self.per_first) >> 24;
        ((self.step + self.offset + extra) >> 1).min(i16::MAX.into()) as i16
    }

    /// The largest magnitude that the levels reach, to within half a step.
    #[inline(always)]
    pub fn reach(&self) -> i64 {
        self.step * i64::from(MAX_LEVEL) + self.step / 2 + self.offset
    }

    /// The greatest level whose value is at most `magnitude` and some eighths of a step.
    #[inline(always)]
    fn level(&self, magnitude: i64, eighths: i64) -> u8 {
        let level =
            (magnitude * self.per_step + ((eighths << 21) - self.offset * self.per_step)) >> 24;
        least(greatest(level, 1), MAX_LEVEL.into()) as u8
    }

    /// The fall in squared error when `magnitude` gets `level` instead of zero.
    #[inline(always)]
    fn benefit(&self, magnitude: i64, level: u8) -> Cost {
        let value = self.step * i64::from(level) + self.offset;
        value * (2 * magnitude - value)
    }

    /// The price of a level's code, after a run from scan position `from`.
    #[inline(always)]
    fn price(&self, from: u8, scan: u8, level: u8) -> Cost {
        let is_short = scan + level == 1;
        self.lambda * Cost::from(coefficient_bits(scan - from, level) - u8::from(is_short))
    }

    /// Goes once from the end, and cuts the block wherever all that follows does not pay.
    #[inline(always)]
    pub fn greedy(&self, block: Contenders<impl Fn(u8) -> i16>, levels: &mut Levels) -> Yield {
        let (mut scans, mut total, mut kept) = (block.scans, Yield::default(), 0);
        while scans != 0 {
            let scan = scans.ilog2() as u8;
            scans ^= 1 << scan;
            let from = (64 - (scans | u64::from(block.start)).leading_zeros()) as u8;
            let coefficient = (block.coefficient)(scan);
            let magnitude = i64::from(coefficient).abs();
            let level = self.level(magnitude, 3);
            let benefit = self.benefit(magnitude, level);
            let gain = total.gain + (benefit - self.price(from, scan, level));
            levels.set_from_end(kept, signed(scan, level, coefficient));
            kept = select_unpredictable(gain > 0, kept + 1, 0);
            total.benefit = select_unpredictable(gain > 0, total.benefit + benefit, 0);
            total.gain = greatest(gain, 0);
        }
        levels.set_len(kept);
        total
    }
}

#[inline(always)]
fn signed(scan: u8, level: u8, coefficient: i16) -> Level {
    let value = select_unpredictable(coefficient < 0, -(level as i8), level as i8);
    Level { scan, value }
}

/// The best path whose last level is at some scan position: its gain, above that level and the
/// node before, so that the greater number is the better path.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Node(i64);

impl Node {
    #[inline(always)]
    fn new(gain: Cost, level: u8, from: u8) -> Self {
        Self(gain << 14 | i64::from(level) << 7 | i64::from(from))
    }

    #[inline(always)]
    fn gain(self) -> Cost {
        self.0 >> 14
    }

    #[inline(always)]
    fn level_and_from(self) -> (u8, u8) {
        ((self.0 >> 7) as u8 % 128, self.0 as u8 % 128)
    }
}

/// The search for the best levels, where each coefficient gets its nearest, the next lower or none.
/// A code's length depends only on its level and on the run since the last one, so the best way to
/// reach a scan position does not depend on what follows.
#[derive(Debug)]
pub(super) struct Trellis {
    /// Numbered by the scan position that follows them.
    nodes: [Node; 128],
    /// The nodes still worth going on from, by rising position and falling gain.
    open: [u8; 128],
}

impl Trellis {
    pub fn new() -> Self {
        Self { nodes: [Node(0); 128], open: [0; 128] }
    }

    #[inline(always)]
    pub fn search(
        &mut self,
        quantiser: &Quantiser,
        block: Contenders<impl Fn(u8) -> i16>,
        levels: &mut Levels,
    ) -> Yield {
        let at = |node: u8| usize::from(node % 128);
        self.nodes[at(block.start)] = Node(0);
        self.open[0] = block.start;
        let (mut scans, mut open) = (block.scans, 1);
        while scans != 0 {
            let scan = scans.trailing_zeros() as u8;
            scans &= scans - 1;
            let magnitude = i64::from((block.coefficient)(scan)).abs();
            let nearest = quantiser.level(magnitude, 4);
            let choices = [nearest, greatest(nearest - 1, 1)]
                .map(|level| (level, quantiser.benefit(magnitude, level)));
            let mut best = Node::new(-FORBIDDEN, 0, 0);
            for &from in &self.open[..at(open)] {
                for (level, benefit) in choices {
                    let gain = self.nodes[at(from)].gain()
                        + (benefit - quantiser.price(from, scan, level));
                    best = greatest(best, Node::new(gain, level, from));
                }
            }
            // A longer run is next to never cheaper, so an earlier node must have gained more.
            while open > 0 && self.nodes[at(self.open[at(open - 1)])] <= best {
                open -= 1;
            }
            self.nodes[at(scan + 1)] = best;
            self.open[at(open)] = scan + 1;
            open += 1;
        }

        let mut node = self.open[0];
        let (gain, mut benefit, mut kept) = (self.nodes[at(node)].gain(), 0, 0);
        while node != block.start {
            let ((level, from), scan) = (self.nodes[at(node)].level_and_from(), node - 1);
            let coefficient = (block.coefficient)(scan);
            benefit += quantiser.benefit(i64::from(coefficient).abs(), level);
            levels.set_from_end(kept, signed(scan, level, coefficient));
            (node, kept) = (from, kept + 1);
        }
        levels.set_len(kept);
        Yield { gain, benefit }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::h261::syntax::levels::Quantised;

    /// The gain of these levels, worked out afresh.
    fn gain(quantiser: &Quantiser, block: &[i16; 64], levels: impl Iterator<Item = Level>) -> Cost {
        let (mut next, mut gain) = (0, 0);
        for Level { scan, value } in levels.filter(|level| level.value != 0) {
            let wanted = Cost::from(block[usize::from(scan)]);
            let sent = Cost::from(quantiser.quant.reconstruct(value) * Spectra::SCALE);
            gain += wanted.pow(2) - (wanted - sent).pow(2);
            gain -= quantiser.price(next, scan, value.unsigned_abs());
            next = scan + 1;
        }
        gain
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_trellis_matches_brute_force(
            coefficients in prop::collection::btree_map(0..24_u8, -180..180_i16, 1..6),
            lambda in 200..3000_i64,
        ) {
            let quantiser = Quantiser::new(Quant::default(), lambda);
            let block = std::array::from_fn(|scan| *coefficients.get(&(scan as u8)).unwrap_or(&0));
            let every_choice = (0..5_u32.pow(coefficients.len() as u32)).map(|digits| {
                let level = |(i, (&scan, &coefficient))| {
                    signed(scan, (digits / 5_u32.pow(i) % 5) as u8, coefficient)
                };
                gain(&quantiser, &block, (0..).zip(&coefficients).map(level))
            });
            let best = every_choice.max().unwrap();

            let contenders = || Contenders {
                scans: coefficients.keys().map(|scan| 1 << scan).sum(),
                start: 0,
                coefficient: |scan| block[usize::from(scan)],
            };
            let mut levels = Quantised::SKIPPED.blocks[0];
            let found = Trellis::new().search(&quantiser, contenders(), &mut levels);
            prop_assert_eq!(found.gain, gain(&quantiser, &block, levels.iter()));
            prop_assert_eq!(found.gain, best);
            let found = quantiser.greedy(contenders(), &mut levels);
            prop_assert_eq!(found.gain, gain(&quantiser, &block, levels.iter()));
        }
    }
}
