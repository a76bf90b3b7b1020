//! The motion search: the vectors with the least sum of absolute differences plus bits.

use super::effort::{Effort, Search};
use crate::dsp::{Kernels, SimdLevel, Site, Tile, dispatch};
use crate::picture::{Format, MacroblockIndex, Picture, specialise};
use crate::prediction::Vector;
use crate::syntax::write::vector_code;

/// The four nearest neighbours, then the diagonal ones.
#[rustfmt::skip]
const STEPS: [(i8, i8); 8] = [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];
/// Enough for a full search, its hints and one round of steps.
const MAX_VISITS: usize = 1024;

/// A vector below its cost, so that the least number is the best vector and no comparison needs
/// a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Visit(u32);

impl Visit {
    const NONE: Self = Self(u32::MAX);

    #[inline(always)]
    fn new(cost: u32, vector: Vector) -> Self {
        Self(cost << 10 | (vector.y as u32 % 32) << 5 | (vector.x as u32 % 32))
    }

    #[inline(always)]
    fn vector(self) -> Vector {
        Vector {
            x: Vector::wrap(self.0 as i8),
            y: Vector::wrap((self.0 >> 5) as i8),
        }
    }
}

/// What to search for.
pub(super) struct Target<'a> {
    pub source: &'a Tile,
    pub reference: &'a Picture,
    pub index: MacroblockIndex,
    /// What the vector will be coded against. It is tried first.
    pub predictor: Vector,
    /// The vectors of neighbours in space and time.
    pub hints: &'a [Vector],
    /// The price of a bit, in absolute difference.
    pub lambda: u16,
}

/// The search, and its record of the last target.
#[derive(Debug)]
pub(super) struct MotionSearch {
    visits: [Visit; MAX_VISITS],
    len: usize,
    best: Visit,
}

impl MotionSearch {
    pub fn new() -> Self {
        Self {
            visits: [Visit::NONE; MAX_VISITS],
            len: 0,
            best: Visit::NONE,
        }
    }

    /// Searches, and returns the best vector.
    pub fn run(&mut self, level: SimdLevel, target: &Target<'_>, effort: &Effort) -> Vector {
        let format = target.reference.format();
        dispatch!(level, kernels => specialise!(format => {
            self.descend(kernels, &Window::new(target, format), effort)
        }));
        self.best.vector()
    }

    /// The `count` best vectors of the last search, best first.
    pub fn ranking(&self, count: usize) -> impl Iterator<Item = Vector> {
        let mut last = None;
        let next = move || {
            last = match last {
                None => Some(self.best),
                Some(last) => {
                    let later = |&visit: &Visit| if visit > last { visit } else { Visit::NONE };
                    self.visits[..self.len].iter().map(later).min()
                }
            };
            last.filter(|&visit| visit != Visit::NONE)
                .map(Visit::vector)
        };
        std::iter::from_fn(next).take(count)
    }

    #[inline(always)]
    fn descend(&mut self, kernels: impl Kernels, window: &Window<'_>, effort: &Effort) {
        (self.len, self.best) = (0, Visit::NONE);
        self.visit(kernels, window, window.target.predictor);
        for &hint in window.target.hints {
            if hint != self.best.vector() {
                self.visit(kernels, window, hint);
            }
        }
        if effort.search == Search::Full {
            for y in window.min.y..=window.max.y {
                for x in window.min.x..=window.max.x {
                    self.visit(kernels, window, Vector { x, y });
                }
            }
        }
        let steps = &STEPS[..if effort.diagonals { 8 } else { 4 }];
        // Each round tries a ring of steps: near while that helps, then ever further out.
        let mut radius = 1;
        while radius <= effort.radius && self.len + steps.len() <= MAX_VISITS {
            let centre = self.best.vector();
            for (dx, dy) in steps {
                let (x, y) = (centre.x + radius * dx, centre.y + radius * dy);
                self.visit(kernels, window, Vector { x, y });
            }
            radius = if self.best.vector() == centre {
                radius + (radius + 1) / 2
            } else {
                1
            };
        }
    }

    /// Measuring a vector twice costs less than the branch that would avoid it.
    #[inline(always)]
    fn visit(&mut self, kernels: impl Kernels, window: &Window<'_>, vector: Vector) {
        let (target, min, max) = (window.target, window.min, window.max);
        let vector = Vector {
            x: vector.x.max(min.x).min(max.x),
            y: vector.y.max(min.y).min(max.y),
        };
        let samples = window
            .site
            .displaced(vector)
            .luma(target.reference.as_bytes());
        let sad = kernels.sad(target.source, samples, window.stride);
        let bits = vector_code(vector, target.predictor).len;
        let visit = Visit::new(sad + u32::from(target.lambda) * bits, vector);
        self.visits[self.len % MAX_VISITS] = visit;
        self.len += 1;
        self.best = self.best.min(visit);
    }
}

/// A target, and the vectors that keep it inside the picture.
struct Window<'a> {
    target: &'a Target<'a>,
    site: Site,
    stride: usize,
    min: Vector,
    max: Vector,
}

impl<'a> Window<'a> {
    #[inline(always)]
    fn new(target: &'a Target<'a>, format: Format) -> Self {
        let (column, row) = target.index.position(format);
        let reach = |is_open: bool| Vector::RANGE * i8::from(is_open);
        Self {
            target,
            site: Site::new(format, target.index),
            stride: format.width(),
            min: Vector {
                x: -reach(column > 0),
                y: -reach(row > 0),
            },
            max: Vector {
                x: reach(column + 1 < format.columns()),
                y: reach(row + 1 < format.rows()),
            },
        }
    }
}
