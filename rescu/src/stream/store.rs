//! The pictures that an encoder or a decoder holds.

use std::collections::VecDeque;

use crate::units::PictureNumber;

/// The last few periodic pictures, and one buffer to build the next picture in.
pub(super) struct Store<T> {
    /// Oldest first.
    kept: VecDeque<(PictureNumber, T)>,
    capacity: usize,
    work: T,
    latest_is_kept: bool,
}

impl<T: Clone> Store<T> {
    pub fn new(capacity: usize, blank: T) -> Self {
        Self {
            kept: VecDeque::with_capacity(capacity),
            capacity,
            work: blank,
            latest_is_kept: false,
        }
    }

    pub fn get(&self, number: PictureNumber) -> Option<&T> {
        find(&self.kept, number)
    }

    /// The number of the last periodic picture.
    pub fn newest(&self) -> Option<PictureNumber> {
        self.kept.back().map(|(number, _)| *number)
    }

    /// The kept picture `reference`, and the buffer for the picture that predicts from it.
    pub fn begin(&mut self, reference: Option<PictureNumber>) -> (Option<&T>, &mut T) {
        self.latest_is_kept = false;
        (reference.and_then(|number| find(&self.kept, number)), &mut self.work)
    }

    /// Keeps the picture just built. Once the store is full, the oldest one's memory is reused.
    pub fn keep(&mut self, number: PictureNumber) {
        let is_full = self.kept.len() == self.capacity;
        let oldest = is_full.then(|| self.kept.pop_front()).flatten();
        let free = oldest.map_or_else(|| self.work.clone(), |(_, picture)| picture);
        self.kept.push_back((number, std::mem::replace(&mut self.work, free)));
        self.latest_is_kept = true;
    }

    /// The picture built last, kept or not.
    pub fn latest(&self) -> &T {
        match self.kept.back() {
            Some((_, picture)) if self.latest_is_kept => picture,
            _ => &self.work,
        }
    }
}

fn find<T>(kept: &VecDeque<(PictureNumber, T)>, number: PictureNumber) -> Option<&T> {
    kept.iter().rfind(|(kept, _)| *kept == number).map(|(_, picture)| picture)
}
