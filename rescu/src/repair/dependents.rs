//! Dependent-block lists.

use rescu_codec::{Format, MacroblockIndex, MacroblockSet, Vector};

/// For each macroblock of a reference picture, the macroblocks of one picture that predict from it.
pub(super) struct Dependents {
    format: Format,
    lists: Vec<MacroblockSet>,
    /// The vector under which each macroblock is listed.
    listed: Vec<Option<Vector>>,
}

impl Dependents {
    /// Lists with nothing in them.
    pub fn new(format: Format) -> Self {
        let count = format.macroblock_count();
        Self { format, lists: vec![MacroblockSet::default(); count], listed: vec![None; count] }
    }

    /// Records that a macroblock now predicts with `vector`, or is intra.
    pub fn record(&mut self, index: MacroblockIndex, vector: Option<Vector>) {
        let before = std::mem::replace(&mut self.listed[index.get()], vector);
        if before == vector {
            return;
        }
        let sources = |vector: Vector| vector.sources(self.format, index);
        for source in before.into_iter().flat_map(sources) {
            self.lists[source.get()].remove(index);
        }
        for source in vector.into_iter().flat_map(sources) {
            self.lists[source.get()].insert(index);
        }
    }

    /// The macroblocks that predict from any of `sources`.
    pub fn of(&self, sources: &MacroblockSet) -> MacroblockSet {
        let lists = sources.iter().filter_map(|source| self.lists.get(source.get()));
        lists.fold(MacroblockSet::default(), |all, list| all | *list)
    }
}
