//! One picture as the receiver has it, and bringing it up to date.

use rescu_codec::{
    Grid, Inherited, Motion, Parsed, Picture, Position, Region, Shift, Size, Syntax, blend,
};

use super::assembly::Assembly;
use super::conceal::{Concealment, Evidence, Guess, interpolate};
use super::dependents::Dependents;
use super::generations::Generations;
use super::trace::Trace;
use crate::units::PictureNumber;

/// A reconstructed picture, with what pictures that predict from it need to know.
pub(super) struct Buffer {
    /// In whole macroblocks.
    pub samples: Picture,
    pub damage: Trace<Generations>,
    /// The damage of all macroblocks together.
    pub all_damage: Generations,
    /// How far each macroblock moves in one picture interval, whether received or guessed.
    pub speeds: Grid<Shift>,
    /// The picture's own number, its reference's, and so on: one for each generation of damage.
    pub lineage: Vec<PictureNumber>,
    /// The macroblocks that the latest update rebuilt.
    pub changed: Region,
    inherited: Inherited,
}

impl Buffer {
    /// The grey picture that stands in for a reference that never arrived.
    pub fn void(syntax: Syntax) -> Self {
        Self {
            samples: syntax.blank(),
            damage: Trace::new(syntax.size(), Generations::ANCIENT),
            all_damage: Generations::ANCIENT,
            speeds: Grid::new(syntax.size(), Shift::ZERO),
            lineage: Vec::new(),
            changed: Region::default(),
            inherited: Inherited::default(),
        }
    }

    pub fn damaged(&self) -> Region {
        if self.all_damage == Generations::NONE { Region::default() } else { self.damage.damaged() }
    }
}

/// The picture that another is built on.
#[derive(Clone, Copy)]
pub(super) struct Parent<'a> {
    pub buffer: &'a Buffer,
    /// It only stands in for the true reference, which is gone.
    pub substitute: bool,
}

/// All that it takes to rebuild any part of a picture. It is kept while repair is possible.
pub(super) struct Recipe {
    syntax: Syntax,
    pub assembly: Assembly,
    /// The vectors and prediction errors: the paper's CP buffer.
    macroblocks: Box<dyn Parsed>,
    dependents: Dependents,
    /// The samples before deblocking, in a syntax that has it. The filter cannot be undone, and
    /// concealing from its output would let the order of arrival leave a trace.
    unfiltered: Option<Picture>,
    /// What the buffer was last built on. If that changes, nothing in it holds.
    built_on: Option<(Option<PictureNumber>, bool)>,
}

impl Recipe {
    pub fn new(syntax: Syntax) -> Self {
        let macroblocks = syntax.parsed();
        Self {
            syntax,
            assembly: Assembly::default(),
            unfiltered: macroblocks.deblocker().map(|_| syntax.blank()),
            macroblocks,
            dependents: Dependents::new(syntax.size()),
            built_on: None,
        }
    }

    /// Starts on another picture, in the same memory.
    pub fn restart(&mut self, assembly: Assembly) {
        self.assembly = assembly;
        self.macroblocks.clear();
        self.dependents.clear();
        self.invalidate();
    }

    /// Makes the next update rebuild every macroblock.
    pub fn invalidate(&mut self) {
        self.built_on = None;
    }

    pub fn received(&self) -> &Region {
        self.macroblocks.received()
    }

    pub fn mean_quant(&self) -> Option<f32> {
        self.macroblocks.mean_quant()
    }

    pub fn size(&self) -> Size {
        self.syntax.size()
    }

    /// Whether no packet has come, and nothing has been made up in their place yet.
    pub fn is_blank(&self) -> bool {
        self.built_on.is_none() && self.assembly.bytes() == 0
    }

    /// Every macroblock of the reference, paired with each one on its list.
    pub fn dependents(&self) -> Vec<(Position, Position)> {
        Dependents::new(self.size()).pairs(&*self.macroblocks)
    }

    /// Rebuilds the macroblocks that have just arrived and those that predict from a changed part
    /// of the parent, conceals the missing ones afresh where that gives something new, and deblocks
    /// around them all. Returns the first two kinds, or all if nothing in the buffer held.
    pub fn update(
        &mut self,
        number: PictureNumber,
        buffer: &mut Buffer,
        parent: Parent<'_>,
        concealment: Concealment,
    ) -> Region {
        let (size, reference) = (self.syntax.size(), parent.buffer);
        let before = *self.received();
        buffer.inherited = self.assembly.read(size, &mut *self.macroblocks, reference.inherited);
        let (macroblocks, received) = (&*self.macroblocks, self.macroblocks.received());

        let foundation = (reference.lineage.first().copied(), parent.substitute);
        let stale = if self.built_on.replace(foundation) == Some(foundation) {
            (*received - before) | self.dependents.of(&reference.changed, macroblocks)
        } else {
            Region::all(size)
        };
        buffer.lineage.clear();
        buffer.lineage.push(number);
        buffer.lineage.extend(reference.lineage.iter().take(Generations::GENERATIONS - 1));
        buffer.changed = stale;
        if stale.is_empty() && reference.changed.is_empty() {
            return stale;
        }

        let mut builder = Builder {
            macroblocks,
            parent,
            samples: self.unfiltered.as_mut().unwrap_or(&mut buffer.samples),
            damage: &mut buffer.damage.unfiltered,
            speeds: &mut buffer.speeds,
            distance: reference.lineage.first().map_or(1, |it| number.get() - it.get()) as f32,
            changed: &mut buffer.changed,
        };
        (stale & *received).iter().for_each(|position| builder.rebuild(position));
        (Region::all(size) - *received)
            .iter()
            .for_each(|position| builder.conceal(position, concealment));

        let all = buffer.damage.unfiltered.cells().iter();
        buffer.all_damage = all.fold(Generations::NONE, |all, &damage| all | damage);
        let mut smoothed = Region::default();
        if let Some((deblocker, unfiltered)) = macroblocks.deblocker().zip(self.unfiltered.as_ref())
        {
            buffer.changed = deblocker.filter(unfiltered, &buffer.changed, &mut buffer.samples);
            if buffer.all_damage != Generations::NONE {
                smoothed = deblocker.smoothed();
            }
        }
        buffer.damage.deblock(&smoothed);
        stale
    }
}

/// A picture's macroblocks before deblocking, while they are brought up to date.
struct Builder<'a> {
    macroblocks: &'a dyn Parsed,
    parent: Parent<'a>,
    samples: &'a mut Picture,
    damage: &'a mut Grid<Generations>,
    speeds: &'a mut Grid<Shift>,
    /// From the reference, in picture intervals.
    distance: f32,
    changed: &'a mut Region,
}

impl Builder<'_> {
    fn rebuild(&mut self, position: Position) {
        let (reference, motion) = (self.parent.buffer, self.macroblocks.motion(position));
        self.macroblocks.reconstruct(position, &reference.samples, self.samples);
        self.speeds[position] = Shift::from(motion.vector()).times(self.distance.recip());
        self.damage[position] = match motion {
            Motion::Intra => Generations::NONE,
            _ if self.parent.substitute => Generations::ANCIENT,
            _ if reference.all_damage == Generations::NONE => Generations::NONE,
            _ => reference.damage.read(position, motion).inherited(),
        };
    }

    fn conceal(&mut self, position: Position, concealment: Concealment) {
        let (reference, received) = (self.parent.buffer, self.macroblocks.received());
        self.damage[position] = Generations::OWN;
        if concealment == Concealment::Motion && reference.lineage.is_empty() {
            interpolate(self.samples, position, received);
            self.speeds[position] = Shift::ZERO;
            return self.changed.insert(position);
        }
        let evidence = Evidence {
            samples: self.samples,
            speeds: self.speeds,
            received,
            trend: &reference.speeds,
            earlier: (&reference.samples, self.distance),
        };
        let guess = Guess::new(concealment, evidence, position);
        let has_moved = std::mem::replace(&mut self.speeds[position], guess.speed) != guess.speed;
        if blend(&guess.hypotheses, position, &reference.samples, self.samples) || has_moved {
            self.changed.insert(position);
        }
    }
}
