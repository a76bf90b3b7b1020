//! The periodic pictures that have been due for display: the newest are still open to repair, the
//! older ones are settled.

use rescu_codec::Syntax;

use super::assembly::Assembly;
use super::buffer::{Buffer, Parent, Recipe};
use super::conceal::Concealment;
use super::journal::Journal;
use crate::units::PictureNumber;

/// What a picture predicts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// Nothing. It is still concealed from the periodic picture before it.
    Intra,
    /// The newest periodic picture before it that the receiver knows of.
    Previous,
    To(PictureNumber),
    /// One that the receiver cannot name. The previous one stands in for it.
    Unknown,
}

pub(super) struct Entry {
    pub number: PictureNumber,
    basis: Basis,
    pub buffer: Buffer,
    /// `None` once the picture is settled.
    pub recipe: Option<Recipe>,
}

/// A picture that is ready for display, beside the periodic pictures that it was built on.
pub(super) struct Built<'a> {
    pub recipe: &'a Recipe,
    pub buffer: &'a Buffer,
    pub periodic: &'a [Entry],
}

pub(super) struct References {
    syntax: Syntax,
    concealment: Concealment,
    /// In order of number. The settled ones come first.
    entries: Vec<Entry>,
    void: Buffer,
    spare_buffers: Vec<Buffer>,
    spare_recipes: Vec<Recipe>,
}

impl References {
    pub fn new(syntax: Syntax, concealment: Concealment) -> Self {
        Self {
            syntax,
            concealment,
            entries: Vec::new(),
            void: Buffer::void(syntax),
            spare_buffers: Vec::new(),
            spare_recipes: Vec::new(),
        }
    }

    fn settled_count(&self) -> usize {
        self.entries.partition_point(|entry| entry.recipe.is_none())
    }

    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    pub fn newest_settled(&self) -> Option<&Entry> {
        self.entries[..self.settled_count()].last()
    }

    pub fn open(&self) -> &[Entry] {
        &self.entries[self.settled_count()..]
    }

    pub fn newest(&self) -> Option<&Entry> {
        self.entries.last()
    }

    /// Whether `number` is later than every settled picture.
    pub fn is_unsettled(&self, number: PictureNumber) -> bool {
        self.newest_settled().is_none_or(|settled| number > settled.number)
    }

    /// The recipe of an unsettled picture, which is added, with nothing received, if it is new.
    pub fn admit(&mut self, number: PictureNumber, basis: Basis) -> &mut Recipe {
        self.expect(basis);
        let place = self.entries.partition_point(|entry| entry.number < number);
        if self.entries.get(place).is_none_or(|entry| entry.number != number) {
            let buffer = self.spare_buffers.pop().unwrap_or_else(|| Buffer::void(self.syntax));
            self.entries.insert(place, Entry { number, basis, buffer, recipe: None });
        }
        let entry = &mut self.entries[place];
        entry.basis = basis;
        entry.recipe.get_or_insert_with(|| {
            let mut recipe = self.spare_recipes.pop().unwrap_or_else(|| Recipe::new(self.syntax));
            recipe.restart(Assembly::default());
            recipe
        })
    }

    /// The recipe of a picture that is open, with what the picture predicts from.
    pub fn reopen(&mut self, number: PictureNumber) -> Option<(&mut Recipe, &mut Basis)> {
        let entry = self.entries.iter_mut().find(|entry| entry.number == number)?;
        Some((entry.recipe.as_mut()?, &mut entry.basis))
    }

    /// Makes room for a reference of which no packet has arrived yet.
    pub fn expect(&mut self, basis: Basis) {
        if let Basis::To(reference) = basis
            && self.is_unsettled(reference)
            && self.open().iter().all(|entry| entry.number != reference)
        {
            self.admit(reference, Basis::Previous);
        }
    }

    /// Applies every packet that has arrived since the last call, oldest picture first, so that
    /// each change cascades down the dependent-block lists.
    pub fn repair(&mut self, mut journal: Option<&mut Journal>) {
        for place in 0..self.entries.len() {
            let (earlier, rest) = self.entries.split_at_mut(place);
            let Entry { number, basis, buffer, recipe } = &mut rest[0];
            match recipe {
                Some(recipe) => {
                    let parent = parent(earlier, &self.void, *basis);
                    let journal = journal.as_deref_mut().filter(|_| !recipe.is_blank());
                    let watch = journal.map(|journal| (journal, *recipe.received()));
                    let stale = recipe.update(*number, buffer, parent, self.concealment);
                    if let Some((journal, before)) = watch {
                        journal.updated(*number, recipe, [before, stale, buffer.changed]);
                    }
                }
                None => buffer.changed = Default::default(),
            }
        }
    }

    /// Builds a picture that is not kept, on the periodic pictures as they are now. It borrows the
    /// memory that waits for the next of those.
    pub fn build(&mut self, number: PictureNumber, basis: Basis, assembly: Assembly) -> Built<'_> {
        let recipe = last_or_new(&mut self.spare_recipes, || Recipe::new(self.syntax));
        let buffer = last_or_new(&mut self.spare_buffers, || Buffer::void(self.syntax));
        recipe.restart(assembly);
        recipe.update(number, buffer, parent(&self.entries, &self.void, basis), self.concealment);
        Built { recipe, buffer, periodic: &self.entries }
    }

    /// The newest periodic picture, if it is open.
    pub fn newest_built(&self) -> Option<Built<'_>> {
        let Entry { recipe, buffer, .. } = self.newest()?;
        Some(Built { recipe: recipe.as_ref()?, buffer, periodic: &self.entries })
    }

    /// Settles all but the newest `open` pictures, and forgets all but the newest `kept` settled.
    pub fn settle(&mut self, open: usize, kept: usize) {
        let settled = self.entries.len().saturating_sub(open);
        let recipes = self.entries[..settled].iter_mut().filter_map(|entry| entry.recipe.take());
        self.spare_recipes.extend(recipes);
        let forgotten = self.entries.drain(..settled.saturating_sub(kept));
        self.spare_buffers.extend(forgotten.map(|entry| entry.buffer));
    }

    /// Makes the next repair decode every open picture again, whole.
    #[cfg(test)]
    pub fn invalidate(&mut self) {
        self.entries.iter_mut().flat_map(|entry| &mut entry.recipe).for_each(Recipe::invalidate);
    }
}

fn last_or_new<T>(spares: &mut Vec<T>, new: impl FnMut() -> T) -> &mut T {
    let last = spares.len().saturating_sub(1);
    spares.resize_with(last + 1, new);
    &mut spares[last]
}

fn parent<'a>(earlier: &'a [Entry], void: &'a Buffer, basis: Basis) -> Parent<'a> {
    let named = match basis {
        Basis::To(number) => Some(earlier.iter().rfind(|entry| entry.number == number)),
        Basis::Unknown => Some(None),
        Basis::Intra | Basis::Previous => None,
    };
    Parent {
        buffer: named.flatten().or(earlier.last()).map_or(void, |entry| &entry.buffer),
        substitute: matches!(named, Some(None)),
    }
}
