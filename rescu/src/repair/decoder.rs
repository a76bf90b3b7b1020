//! Sorts arriving fragments into pictures, and builds each picture when it is due.

use std::collections::BTreeMap;

use rescu_codec::{Region, Syntax};

use super::assembly::{Assembly, Fragment};
use super::buffer::Buffer;
use super::conceal::Concealment;
use super::journal::Journal;
use super::references::{Basis, Built, References};
use super::screen::Screen;
use crate::rtp::Sequence;
use crate::units::PictureNumber;

/// The most pictures that may wait for display, and how many of the largest their bytes may come to.
const MAX_WAITING: usize = 1024;
const MAX_WAITING_LARGEST: usize = 32;

/// An intra picture further ahead than this many pictures is not worth waiting for.
const NEAR: u64 = 60;

/// What a packet says about its picture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heading {
    /// Any number that rises from picture to picture.
    pub number: PictureNumber,
    pub basis: Basis,
    pub periodic: bool,
    /// Not every packet tells it.
    pub syntax: Option<Syntax>,
}

/// How many periodic pictures a decoder holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// The newest ones, which late packets repair.
    pub open: usize,
    /// Those before them, which can only be predicted from. At least 1.
    pub kept: usize,
}

/// What became of a fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    /// Its picture has not been shown yet.
    InTime,
    /// It repairs a picture that has been shown.
    Late,
    TooLate,
    Duplicate,
    /// There is no room for it.
    Excess,
}

struct Waiting {
    heading: Heading,
    assembly: Assembly,
}

/// A decoder whose reference pictures depend only on which fragments have arrived inside the
/// cascade's window, not on their order.
pub(crate) struct RepairingDecoder {
    pub depth: Depth,
    /// Present if the decoder is watched. Whoever watches empties it.
    pub journal: Option<Journal>,
    concealment: Concealment,
    max_picture_bytes: usize,
    waiting: BTreeMap<PictureNumber, Waiting>,
    waiting_bytes: usize,
    shown: Option<PictureNumber>,
    /// It exists once the syntax is known.
    references: Option<References>,
}

impl RepairingDecoder {
    pub fn new(depth: Depth, concealment: Concealment, max_picture_bytes: usize) -> Self {
        Self {
            depth,
            journal: None,
            concealment,
            max_picture_bytes,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            shown: None,
            references: None,
        }
    }

    fn is_past(&self, number: PictureNumber) -> bool {
        self.shown >= Some(number)
    }

    /// Whether a fragment of this picture would still be of use.
    pub fn wants(&self, number: PictureNumber, periodic: bool) -> bool {
        let in_window = |references: &References| {
            let newer = references.open().iter().filter(|entry| entry.number > number).count();
            references.is_unsettled(number) && newer < self.depth.open
        };
        !self.is_past(number) || periodic && self.references.as_ref().is_some_and(in_window)
    }

    /// Takes a fragment. The work that it causes is done when the next picture is shown.
    pub fn insert(&mut self, heading: Heading, fragment: Fragment) -> Arrival {
        let number = heading.number;
        if !self.wants(number, heading.periodic) {
            return Arrival::TooLate;
        }
        if !self.is_past(number) {
            return self.hold(heading, fragment, Arrival::InTime);
        }
        // A picture from before a change of size has no place among those after it.
        let fits = |references: &&mut References| {
            heading.syntax.is_none_or(|it| it == references.syntax())
        };
        let Some(references) = self.references.as_mut().filter(fits) else {
            return Arrival::TooLate;
        };
        let Some((recipe, _)) = references.reopen(number).filter(|(it, _)| it.assembly.bytes() > 0)
        else {
            // A picture that is late as a whole may push another out of the window. Were that to
            // happen now, the other's packets would count or not by their order.
            return self.hold(heading, fragment, Arrival::Late);
        };
        let arrival = add(&mut recipe.assembly, fragment, self.max_picture_bytes, Arrival::Late);
        if let Some(assembly) = recipe.assembly.take_if_misread() {
            recipe.restart(assembly);
        }
        arrival
    }

    /// Says that the fragment with this sequence number ends its picture.
    pub fn close(&mut self, number: PictureNumber, sequence: Sequence) {
        if let Some((assembly, _)) = self.revisit(number) {
            assembly.close(sequence);
        }
    }

    /// Gives a picture that is already here a fragment with no bits, which closes a gap.
    pub fn fill(&mut self, number: PictureNumber, fragment: Fragment) {
        if let Some((_, &mut basis)) = self.revisit(number) {
            self.insert(Heading { number, basis, periodic: true, syntax: None }, fragment);
        }
    }

    /// Corrects what a picture predicts from.
    pub fn rebase(&mut self, number: PictureNumber, basis: Basis) {
        if let Some((_, old)) = self.revisit(number) {
            *old = basis;
        }
    }

    fn revisit(&mut self, number: PictureNumber) -> Option<(&mut Assembly, &mut Basis)> {
        if let Some(Waiting { heading, assembly }) = self.waiting.get_mut(&number) {
            return Some((assembly, &mut heading.basis));
        }
        let (recipe, basis) = self.references.as_mut()?.reopen(number)?;
        Some((&mut recipe.assembly, basis))
    }

    fn hold(&mut self, heading: Heading, fragment: Fragment, accepted: Arrival) -> Arrival {
        let no_place =
            self.waiting.len() == MAX_WAITING && !self.waiting.contains_key(&heading.number);
        let bytes = fragment.bytes();
        if no_place || self.waiting_bytes + bytes > MAX_WAITING_LARGEST * self.max_picture_bytes {
            return Arrival::Excess;
        }
        let new = || Waiting { heading, assembly: Assembly::default() };
        let waiting = self.waiting.entry(heading.number).or_insert_with(new);
        waiting.heading.syntax = waiting.heading.syntax.or(heading.syntax);
        let arrival = add(&mut waiting.assembly, fragment, self.max_picture_bytes, accepted);
        if arrival == accepted {
            self.waiting_bytes += bytes;
        }
        arrival
    }

    /// Puts a waiting picture on the screen, after passing any earlier ones among the references.
    /// Returns false, leaving the screen alone, if there is nothing to build it from.
    pub fn show(&mut self, number: PictureNumber, screen: &mut Option<Screen>) -> bool {
        self.journal.iter_mut().for_each(|journal| journal.due = Some(number));
        self.admit_late();
        let mut shown = false;
        while let Some(waiting) = self.take_waiting(number) {
            self.shown = Some(waiting.heading.number);
            if waiting.heading.number == number {
                shown = self.build(waiting, Some(screen));
            } else if waiting.heading.periodic {
                self.build(waiting, None);
            }
        }
        shown
    }

    /// The earliest waiting picture, if it is no later than `last`.
    fn take_waiting(&mut self, last: PictureNumber) -> Option<Waiting> {
        let waiting = self.waiting.first_entry().filter(|next| *next.key() <= last)?.remove();
        self.waiting_bytes -= waiting.assembly.bytes();
        Some(waiting)
    }

    /// Puts the pictures that came late as a whole among the references, oldest first.
    fn admit_late(&mut self) {
        while let Some(Waiting { heading, assembly }) =
            self.shown.and_then(|shown| self.take_waiting(shown))
        {
            let references = self.references.as_mut();
            if let Some(references) =
                references.filter(|references| references.is_unsettled(heading.number))
            {
                references.admit(heading.number, heading.basis).restart(assembly);
                if references.open().len() > self.depth.open {
                    references.repair(self.journal.as_mut());
                    references.settle(self.depth.open, self.depth.kept);
                }
            }
        }
    }

    fn build(&mut self, waiting: Waiting, screen: Option<&mut Option<Screen>>) -> bool {
        let Waiting { heading: Heading { number, basis, periodic, syntax }, assembly } = waiting;
        if let Some(syntax) = syntax
            && self.references.as_ref().is_none_or(|references| references.syntax() != syntax)
        {
            self.references = Some(References::new(syntax, self.concealment));
        }
        let Some(references) = &mut self.references else {
            return false;
        };

        let syntax = references.syntax();
        let built = if periodic {
            references.admit(number, basis).restart(assembly);
            references.repair(self.journal.as_mut());
            references.newest_built()
        } else {
            references.expect(basis);
            references.repair(self.journal.as_mut());
            Some(references.build(number, basis, assembly))
        };
        if let (Some(screen), Some(Built { recipe, buffer, periodic })) = (screen, built) {
            self.journal.iter_mut().for_each(|journal| journal.shown(recipe, buffer, periodic));
            let screen = screen.get_or_insert_with(|| Screen::new(syntax));
            screen.show(syntax, buffer, recipe, self.concealment);
        }
        references.settle(self.depth.open, self.depth.kept);
        true
    }

    /// The earliest picture that a periodic packet can still help.
    pub fn horizon(&self) -> Option<PictureNumber> {
        let references = self.references.as_ref()?;
        match references.open().first() {
            Some(oldest) if references.open().len() >= self.depth.open => Some(oldest.number),
            _ => Some(PictureNumber::new(references.newest_settled()?.number.get() + 1)),
        }
    }

    /// The newest picture that repair can no longer reach, with its syntax and damaged macroblocks.
    pub fn settled(&self) -> Option<(PictureNumber, Syntax, Region)> {
        let references = self.references.as_ref()?;
        let entry = references.newest_settled()?;
        Some((entry.number, references.syntax(), entry.buffer.damaged()))
    }

    /// Whether the newest periodic picture has damage that no packet can repair any more, and no
    /// intra picture is on its way to the screen.
    pub fn has_lasting_damage(&self) -> bool {
        let Some(references) = self.references.as_ref() else {
            return false;
        };
        let lasts = |buffer: &Buffer| {
            let open = buffer.lineage.iter().take_while(|number| references.is_unsettled(**number));
            buffer.all_damage.reaches(open.count())
        };
        let shown = self.shown.map_or(0, PictureNumber::get);
        let is_near = |waiting: &&Waiting| waiting.heading.number.get() <= shown + NEAR;
        references.newest().is_some_and(|entry| lasts(&entry.buffer))
            && self
                .waiting
                .values()
                .filter(is_near)
                .all(|waiting| waiting.heading.basis != Basis::Intra)
    }

    /// Repairs now, through the dependent-block lists or by decoding every open picture again, and
    /// returns the open pictures with the number of macroblocks rebuilt in each.
    #[cfg(test)]
    pub fn repair(&mut self, everything: bool) -> Vec<(&rescu_codec::Picture, usize)> {
        self.admit_late();
        let Some(references) = &mut self.references else {
            return Vec::new();
        };
        if everything {
            references.invalidate();
        }
        references.repair(self.journal.as_mut());
        let buffers = references.open().iter().map(|entry| &entry.buffer);
        buffers.map(|buffer| (&buffer.samples, buffer.changed.len())).collect()
    }
}

fn add(assembly: &mut Assembly, fragment: Fragment, room: usize, accepted: Arrival) -> Arrival {
    if assembly.contains(fragment.sequence) {
        Arrival::Duplicate
    } else if assembly.bytes() + fragment.bytes() <= room {
        assembly.add(fragment);
        accepted
    } else {
        Arrival::Excess
    }
}
