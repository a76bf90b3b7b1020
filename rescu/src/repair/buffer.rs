//! One picture as the receiver has it, and bringing it up to date.

use rescu_codec::{
    Format, Macroblock, MacroblockIndex, MacroblockSet, Picture, Prediction, Vector, reconstruct,
};

use super::assembly::{Assembly, Macroblocks};
use super::conceal::{Concealment, Surroundings, interpolate};
use super::damage::Damage;
use super::dependents::Dependents;
use crate::units::PictureNumber;

/// A reconstructed picture, with what pictures that predict from it need to know.
pub(super) struct Buffer {
    pub samples: Picture,
    pub damage: Vec<Damage>,
    /// No macroblock is damaged, so there is nothing to trace through the vectors.
    pub is_intact: bool,
    /// The vector of each macroblock, whether received or guessed.
    pub vectors: Vec<Vector>,
    /// The picture's own number, its reference's, and so on: one for each generation of damage.
    pub lineage: Vec<PictureNumber>,
    /// The macroblocks that the latest update rebuilt.
    pub changed: MacroblockSet,
}

impl Buffer {
    /// The grey picture that stands in for a reference that never arrived.
    pub fn void(format: Format) -> Self {
        let count = format.macroblock_count();
        Self {
            samples: Picture::new(format),
            damage: vec![Damage::ANCIENT; count],
            is_intact: false,
            vectors: vec![Vector::ZERO; count],
            lineage: Vec::new(),
            changed: MacroblockSet::default(),
        }
    }

    pub fn all_damage(&self) -> Damage {
        self.damage.iter().fold(Damage::NONE, |all, &damage| all | damage)
    }

    pub fn damaged(&self) -> MacroblockSet {
        let macroblocks = self.samples.format().macroblocks();
        macroblocks.filter(|index| self.damage[index.get()] != Damage::NONE).collect()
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
    pub assembly: Assembly,
    macroblocks: Macroblocks,
    dependents: Dependents,
    /// What the buffer was last built on. If that changes, nothing in it holds.
    built_on: Option<(Option<PictureNumber>, bool)>,
}

impl Recipe {
    pub fn new(format: Format) -> Self {
        Self {
            assembly: Assembly::default(),
            macroblocks: Macroblocks::new(format),
            dependents: Dependents::new(format),
            built_on: None,
        }
    }

    /// Starts on another picture, in the same memory.
    pub fn restart(&mut self, assembly: Assembly) {
        self.assembly = assembly;
        self.macroblocks.clear();
        self.invalidate();
    }

    /// Makes the next update rebuild every macroblock.
    pub fn invalidate(&mut self) {
        self.built_on = None;
    }

    pub fn received(&self) -> MacroblockSet {
        self.macroblocks.received
    }

    /// Rebuilds the macroblocks that have just arrived and those that predict from a changed part
    /// of the parent, then conceals the missing ones afresh where that gives something new.
    pub fn update(
        &mut self,
        number: PictureNumber,
        buffer: &mut Buffer,
        parent: Parent<'_>,
        concealment: Concealment,
    ) {
        let format = buffer.samples.format();
        let before = self.received();
        self.assembly.read(format, &mut self.macroblocks);
        let received = self.received();

        let foundation = (parent.buffer.lineage.first().copied(), parent.substitute);
        let stale = if self.built_on.replace(foundation) == Some(foundation) {
            (received - before) | self.dependents.of(&parent.buffer.changed)
        } else {
            MacroblockSet::all(format)
        };
        buffer.lineage.clear();
        buffer.lineage.push(number);
        buffer.lineage.extend(parent.buffer.lineage.iter().take(Damage::GENERATIONS - 1));
        buffer.changed = stale;

        if stale.is_empty() && parent.buffer.changed.is_empty() {
            return;
        }

        for index in (stale & received).iter() {
            self.rebuild(index, buffer, parent);
        }
        for index in (MacroblockSet::all(format) - received).iter() {
            self.conceal(index, buffer, parent.buffer, concealment);
        }
        buffer.is_intact = buffer.all_damage() == Damage::NONE;
    }

    fn rebuild(&mut self, index: MacroblockIndex, buffer: &mut Buffer, parent: Parent<'_>) {
        let reference = parent.buffer;
        let vector = if self.macroblocks.coded.contains(index) {
            let macroblock = &self.macroblocks.slots[index.get()];
            reconstruct(macroblock, index, &reference.samples, &mut buffer.samples);
            match macroblock.prediction() {
                Prediction::Intra => None,
                Prediction::Inter { vector, .. } => Some(vector),
            }
        } else {
            buffer.samples.copy_macroblock(&reference.samples, index);
            Some(Vector::ZERO)
        };
        self.dependents.record(index, vector);
        buffer.vectors[index.get()] = vector.unwrap_or(Vector::ZERO);
        buffer.damage[index.get()] = match vector {
            None => Damage::NONE,
            Some(_) if parent.substitute => Damage::ANCIENT,
            Some(_) if reference.is_intact => Damage::NONE,
            Some(Vector::ZERO) => reference.damage[index.get()].inherited(),
            Some(vector) => vector
                .sources(reference.samples.format(), index)
                .fold(Damage::NONE, |all, source| all | reference.damage[source.get()])
                .inherited(),
        };
    }

    fn conceal(
        &mut self,
        index: MacroblockIndex,
        buffer: &mut Buffer,
        reference: &Buffer,
        concealment: Concealment,
    ) {
        let received = &self.macroblocks.received;
        buffer.damage[index.get()] = Damage::OWN;
        let vector = match concealment {
            Concealment::Copy => Vector::ZERO,
            Concealment::Motion if reference.lineage.is_empty() => {
                interpolate(&mut buffer.samples, index, received);
                buffer.vectors[index.get()] = Vector::ZERO;
                buffer.changed.insert(index);
                return;
            }
            Concealment::Motion => {
                let around = Surroundings::new(buffer.samples.format(), index, received);
                let beside = around.neighbours().map(|neighbour| buffer.vectors[neighbour.get()]);
                let candidates = beside.chain([reference.vectors[index.get()]]);
                around.search(&buffer.samples, &reference.samples, candidates)
            }
        };
        if buffer.changed.contains(index) || buffer.vectors[index.get()] != vector {
            let guess = Macroblock::predicted(vector, false);
            reconstruct(&guess, index, &reference.samples, &mut buffer.samples);
            self.dependents.record(index, Some(vector));
            buffer.vectors[index.get()] = vector;
            buffer.changed.insert(index);
        }
    }
}
