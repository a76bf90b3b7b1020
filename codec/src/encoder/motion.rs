//! The motion search: the vectors with the least sum of absolute differences plus bits.

use std::ops::RangeInclusive;

use super::effort::{Effort, Search};
use super::shortlist::Shortlist;
use crate::dsp::{Kernels, Site, Tile};
use crate::picture::{Format, MacroblockIndex, Picture, specialise};
use crate::prediction::Vector;
use crate::syntax::write::vector_code;

pub(super) type Vectors = Shortlist<Vector, 16>;

/// The four nearest neighbours, then the diagonal ones.
const STEPS: [(i8, i8); 8] = [
    (-1, 0),
    (1, 0),
    (0, -1),
    (0, 1),
    (-1, -1),
    (1, -1),
    (-1, 1),
    (1, 1),
];

/// One macroblock's search.
pub(super) struct Quest<'a> {
    pub source: &'a Tile,
    pub reference: &'a Picture,
    pub index: MacroblockIndex,
    /// What the vector will be coded against.
    pub predictor: Vector,
    /// The vectors of neighbours in space and time.
    pub hints: &'a [Vector],
    /// The price of a bit, in absolute difference.
    pub lambda: f32,
}

impl Quest<'_> {
    #[inline(always)]
    pub fn run(&self, kernels: impl Kernels, effort: &Effort) -> Vectors {
        let format = self.reference.format();
        specialise!(format => Walk::new(self, format, effort).run(kernels, effort))
    }
}

struct Walk<'a> {
    quest: &'a Quest<'a>,
    format: Format,
    site: Site,
    /// A row of bits for each vertical part from -16: set where a vector was tried or does not fit.
    closed: [u64; 33],
    found: Vectors,
}

/// The parts that keep a macroblock inside the picture along one axis.
#[inline(always)]
fn parts(place: usize, places: usize) -> RangeInclusive<i8> {
    let reach = |is_open: bool| Vector::RANGE * i8::from(is_open);
    -reach(place > 0)..=reach(place + 1 < places)
}

impl<'a> Walk<'a> {
    #[inline(always)]
    fn new(quest: &'a Quest<'a>, format: Format, effort: &Effort) -> Self {
        let (column, row) = quest.index.position(format);
        let (across, down) = (parts(column, format.columns()), parts(row, format.rows()));
        let open = (2 << (across.end() + 16)) - (1 << (across.start() + 16));
        let mut closed = [u64::MAX; 33];
        closed[(down.start() + 16) as usize..=(down.end() + 16) as usize].fill(!open);
        Self {
            quest,
            format,
            site: Site::new(format, quest.index),
            closed,
            found: Vectors::new(effort.vectors, Vector::ZERO),
        }
    }

    #[inline(always)]
    fn run(mut self, kernels: impl Kernels, effort: &Effort) -> Vectors {
        for &hint in self.quest.hints {
            self.visit(kernels, hint);
        }
        if effort.search == Search::Full {
            for y in -Vector::RANGE..=Vector::RANGE {
                for x in -Vector::RANGE..=Vector::RANGE {
                    self.visit(kernels, Vector { x, y });
                }
            }
        }
        let steps = &STEPS[..if effort.diagonals { 8 } else { 4 }];
        loop {
            let centre = self.found.best().1;
            for (dx, dy) in steps {
                let (x, y) = (centre.x + dx, centre.y + dy);
                self.visit(kernels, Vector { x, y });
            }
            if self.found.best().1 == centre {
                return self.found;
            }
        }
    }

    #[inline(always)]
    fn visit(&mut self, kernels: impl Kernels, vector: Vector) {
        let (row, bit) = (
            &mut self.closed[(vector.y + 16) as usize],
            1 << (vector.x + 16),
        );
        if *row & bit != 0 {
            return;
        }
        *row |= bit;
        let quest = self.quest;
        let samples = self.site.displaced(vector).luma(quest.reference.as_bytes());
        let sad = kernels.sad(quest.source, samples, self.format.width());
        let bits = vector_code(vector, quest.predictor).len;
        self.found
            .offer(sad as f32 + quest.lambda * bits as f32, vector);
    }
}
