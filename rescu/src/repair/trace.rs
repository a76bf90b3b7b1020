//! How damage passes through prediction and deblocking.

use std::ops::{BitAnd, BitOr};

use rescu_codec::{Grid, Motion, Position, Region, Size};

/// How far into a macroblock deblocking carries a neighbour's error, in luma samples: two of
/// chroma, and what the rounding of chroma's vector adds.
const FILTER_REACH: u8 = 6;

/// The damage of each macroblock of a picture. The default `D` is none.
#[derive(Clone)]
pub(crate) struct Trace<D> {
    size: Size,
    /// Before deblocking.
    pub unfiltered: Grid<D>,
    /// After it, as of the last [`deblock`](Self::deblock).
    pub filtered: Grid<D>,
}

impl<D: Copy + Default + PartialEq + BitOr<Output = D> + BitAnd<Output = D>> Trace<D> {
    pub fn new(size: Size, damage: D) -> Self {
        Self { size, unfiltered: Grid::new(size, damage), filtered: Grid::new(size, damage) }
    }

    /// The damage that a macroblock of another picture reads from this one.
    ///
    /// Deblocking damages only the rim of a neighbour. So besides reading a damaged macroblock, a
    /// prediction must come near one that was damaged before the filter. Without that, damage would
    /// seem to spread twice as fast as it can.
    pub fn read(&self, position: Position, motion: Motion) -> D {
        let within = |margin, grid: &Grid<D>| {
            let mut all = D::default();
            motion.for_each_source(self.size, position, margin, |source| all = all | grid[source]);
            all
        };
        match within(0, &self.filtered) {
            none if none == D::default() => none,
            damage => damage & within(FILTER_REACH, &self.unfiltered),
        }
    }

    /// Carries damage over every edge of the `smoothed` macroblocks: first up and down, then
    /// sideways, as the filter goes.
    pub fn deblock(&mut self, smoothed: &Region) {
        self.filtered.clone_from(&self.unfiltered);
        if smoothed.is_empty() {
            return;
        }
        for step in [(0, 1), (1, 0)] {
            let before = self.filtered.clone();
            for here in self.size.macroblocks() {
                let next = here.beside(self.size, step);
                if let Some(next) =
                    next.filter(|&next| smoothed.contains(here) || smoothed.contains(next))
                {
                    self.filtered[here] = self.filtered[here] | before[next];
                    self.filtered[next] = self.filtered[next] | before[here];
                }
            }
        }
    }

    /// The macroblocks that have any damage after deblocking.
    pub fn damaged(&self) -> Region {
        self.size
            .macroblocks()
            .filter(|&position| self.filtered[position] != D::default())
            .collect()
    }
}
