//! Choosing a block's levels for the least cost.

use std::hint::select_unpredictable;

use crate::dsp::Spectra;
use crate::encoder::cost::{Cost, FORBIDDEN, greatest, least};
use crate::encoder::levels::{Contenders, Yield, reciprocal};
use crate::h263::Annexes;
use crate::h263::quant::Scale;
use crate::h263::syntax::codes::Table;
use crate::h263::syntax::write_block::{Codes, Level, Levels};

/// A scale, a table of codes and the price of a bit. Magnitudes are in the unit of a [`Spectra`].
#[derive(Clone, Copy)]
pub(super) struct Quantiser {
    pub lambda: Cost,
    codes: &'static Codes,
    /// A level stands for `step * level + offset`.
    step: i64,
    offset: i64,
    /// 2^24 over the step.
    per_step: i64,
    /// 2^24 over the value of level 1.
    per_first: i64,
    max_level: i64,
}

impl Quantiser {
    #[inline(always)]
    pub fn new(scale: Scale, table: Table, annexes: Annexes, lambda: Cost) -> Self {
        const SCALE: i64 = Spectra::SCALE as i64;
        let (step, offset) = (i64::from(scale.step), i64::from(scale.offset));
        let per_step = reciprocal(step);
        // FFmpeg does not clip a value, so no level may need it.
        let unclipped = (SCALE * (2047 - offset) * per_step) >> 24;
        Self {
            lambda,
            codes: Codes::of(table),
            step: SCALE * step,
            offset: SCALE * offset,
            per_step,
            per_first: reciprocal(step + offset),
            max_level: if annexes.modified_quant { unclipped } else { unclipped.min(127) },
        }
    }

    /// The magnitude at which a level of 1 just pays for this many bits.
    #[inline(always)]
    pub fn break_even(&self, bits: i64) -> i16 {
        let extra = (bits * self.lambda * self.per_first) >> 24;
        ((self.step + self.offset + extra) >> 1).min(i16::MAX.into()) as i16
    }

    /// The greatest level whose value is at most `magnitude` and some eighths of a step.
    #[inline(always)]
    fn level(&self, magnitude: i64, eighths: i64) -> u16 {
        let level =
            (magnitude * self.per_step + ((eighths << 21) - self.offset * self.per_step)) >> 24;
        least(greatest(level, 1), self.max_level) as u16
    }

    /// The fall in squared error when `magnitude` gets `level` instead of zero.
    #[inline(always)]
    fn benefit(&self, magnitude: i64, level: u16) -> Cost {
        let value = self.step * i64::from(level) + self.offset;
        value * (2 * magnitude - value)
    }

    #[inline(always)]
    fn price(&self, last: bool, run: u8, level: u16) -> Cost {
        self.lambda * Cost::from(self.codes.bits(last, run, level))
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
            let level = self.level(magnitude, 2);
            let benefit = self.benefit(magnitude, level);
            let gain = total.gain + (benefit - self.price(kept == 0, scan - from, level));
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
fn signed(scan: u8, level: u16, coefficient: i16) -> Level {
    Level { scan, value: select_unpredictable(coefficient < 0, -(level as i16), level as i16) }
}

/// The best path to a level at some scan position: its gain, above that position, that level and
/// the node before, so that the greater number is the better path.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Node(i64);

impl Node {
    const NONE: Self = Self(-FORBIDDEN << 14);

    #[inline(always)]
    fn new(gain: Cost, scan: u8, is_lower: bool, from: u8) -> Self {
        Self(gain << 14 | i64::from(scan) << 8 | i64::from(is_lower) << 7 | i64::from(from))
    }

    #[inline(always)]
    fn gain(self) -> Cost {
        self.0 >> 14
    }

    /// The scan position, whether its level is the one below the nearest, and the node before.
    #[inline(always)]
    fn step(self) -> (u8, bool, u8) {
        ((self.0 >> 8) as u8 % 64, self.0 & 128 != 0, self.0 as u8 % 128)
    }
}

/// The search for the best levels, where each coefficient gets its nearest, the next lower or none.
/// A code's length depends only on its level, on the run since the last one and on whether it ends
/// the block, so the best way to go on from a scan position does not depend on what follows.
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
        let (mut scans, mut open, mut ending) = (block.scans, 1, Node::NONE);
        while scans != 0 {
            let scan = scans.trailing_zeros() as u8;
            scans &= scans - 1;
            let magnitude = i64::from((block.coefficient)(scan)).abs();
            let nearest = quantiser.level(magnitude, 4);
            let choices = [(nearest, false), (greatest(nearest - 1, 1), true)]
                .map(|(level, is_lower)| (level, is_lower, quantiser.benefit(magnitude, level)));
            let mut best = Node::NONE;
            for &from in &self.open[..at(open)] {
                for (level, is_lower, benefit) in choices {
                    let gain = self.nodes[at(from)].gain() + benefit;
                    let node = |last| {
                        Node::new(
                            gain - quantiser.price(last, scan - from, level),
                            scan,
                            is_lower,
                            from,
                        )
                    };
                    (best, ending) = (greatest(best, node(false)), greatest(ending, node(true)));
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

        let (mut found, mut kept) = (Yield { gain: greatest(ending.gain(), 0), benefit: 0 }, 0);
        let mut node = Some(ending).filter(|_| found.gain > 0);
        while let Some((scan, is_lower, from)) = node.map(Node::step) {
            let coefficient = (block.coefficient)(scan);
            let magnitude = i64::from(coefficient).abs();
            let level = greatest(quantiser.level(magnitude, 4) - u16::from(is_lower), 1);
            found.benefit += quantiser.benefit(magnitude, level);
            levels.set_from_end(kept, signed(scan, level, coefficient));
            (node, kept) = ((from != block.start).then(|| self.nodes[at(from)]), kept + 1);
        }
        levels.set_len(kept);
        found
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::bits::BitWriter;
    use crate::quant::Quant;

    /// The gain of these levels, with their bits counted by writing them.
    fn gain(table: Table, lambda: Cost, block: &[i16; 64], levels: &Levels) -> Cost {
        let mut bits = BitWriter::with_capacity(0);
        levels.write(&mut bits, table, 0);
        let benefit = |Level { scan, value }| {
            let wanted = Cost::from(block[usize::from(scan)]);
            let sent =
                Cost::from(Scale::new(Quant::default()).value(value)) * Cost::from(Spectra::SCALE);
            wanted.pow(2) - (wanted - sent).pow(2)
        };
        levels.iter().map(benefit).sum::<Cost>() - lambda * bits.len() as Cost
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_trellis_matches_brute_force(
            coefficients in prop::collection::btree_map(0..24_u8, -180..180_i16, 1..6),
            lambda in 200..3000_i64,
            table in prop_oneof![Just(Table::Main), Just(Table::Intra)],
        ) {
            let quantiser = Quantiser::new(Scale::new(Quant::default()), table, Annexes::ALL, lambda);
            let block = std::array::from_fn(|scan| *coefficients.get(&(scan as u8)).unwrap_or(&0));
            let every_choice = (0..5_u32.pow(coefficients.len() as u32)).map(|digits| {
                let mut levels = Levels::EMPTY;
                for (i, (&scan, &coefficient)) in (0..).zip(coefficients.iter().rev()) {
                    let level = (digits / 5_u32.pow(i) % 5) as u16;
                    levels.set_from_end(levels.len(), signed(scan, level, coefficient));
                    levels.set_len(levels.len() + usize::from(level > 0));
                }
                gain(table, lambda, &block, &levels)
            });
            let best = every_choice.max().unwrap();

            let contenders = || Contenders {
                scans: coefficients.keys().map(|scan| 1 << scan).sum(),
                start: 0,
                coefficient: |scan| block[usize::from(scan)],
            };
            let mut levels = Levels::EMPTY;
            let found = Trellis::new().search(&quantiser, contenders(), &mut levels);
            prop_assert_eq!(found.gain, gain(table, lambda, &block, &levels));
            prop_assert_eq!(found.gain, best);
            let found = quantiser.greedy(contenders(), &mut levels);
            prop_assert_eq!(found.gain, gain(table, lambda, &block, &levels));
        }
    }
}
