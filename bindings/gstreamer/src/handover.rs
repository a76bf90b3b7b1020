//! A short queue between a streaming thread, which may wait, and a network thread, which must not.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use crate::lock;

/// Why a wait ended with nothing done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interruption {
    /// The element is flushing or pausing.
    Unlocked,
    /// One side has finished.
    Closed,
}

struct State<T> {
    items: VecDeque<T>,
    is_unlocked: bool,
    is_closed: bool,
}

pub struct Handover<T> {
    capacity: usize,
    state: Mutex<State<T>>,
    changed: Condvar,
}

impl<T> Handover<T> {
    pub fn new(capacity: usize) -> Self {
        let state = State { items: VecDeque::new(), is_unlocked: false, is_closed: false };
        Self { capacity, state: Mutex::new(state), changed: Condvar::new() }
    }

    fn change<R>(&self, change: impl FnOnce(&mut State<T>) -> R) -> R {
        let outcome = change(&mut lock(&self.state));
        self.changed.notify_all();
        outcome
    }

    /// Waits until the number of items `is_right`.
    fn wait(
        &self,
        is_right: impl Fn(usize) -> bool,
    ) -> Result<MutexGuard<'_, State<T>>, Interruption> {
        let must_wait =
            |it: &mut State<T>| !(it.is_unlocked || it.is_closed || is_right(it.items.len()));
        let state = self
            .changed
            .wait_while(lock(&self.state), must_wait)
            .unwrap_or_else(PoisonError::into_inner);
        if state.is_unlocked { Err(Interruption::Unlocked) } else { Ok(state) }
    }

    /// Waits until an [`offer`](Self::offer) would push nothing out.
    pub fn wait_for_room(&self) -> Result<(), Interruption> {
        let is_closed = self.wait(|length| length < self.capacity)?.is_closed;
        if is_closed { Err(Interruption::Closed) } else { Ok(()) }
    }

    /// Adds an item, and tells whether the oldest had to make room.
    pub fn offer(&self, item: T) -> bool {
        self.change(|state| {
            state.items.push_back(item);
            state.items.len() > self.capacity && state.items.pop_front().is_some()
        })
    }

    /// Waits for an item. Those that are left at the closing still come.
    pub fn take(&self) -> Result<T, Interruption> {
        self.wait(|length| length > 0)?.items.pop_front().ok_or(Interruption::Closed)
    }

    /// The same with no wait. `None` is the end.
    pub fn poll(&self) -> Poll<Option<T>> {
        self.change(|state| match state.items.pop_front() {
            None if !state.is_closed => Poll::Pending,
            item => Poll::Ready(item),
        })
    }

    pub fn set_unlocked(&self, is_unlocked: bool) {
        self.change(|state| state.is_unlocked = is_unlocked);
    }

    pub fn set_closed(&self, is_closed: bool) {
        self.change(|state| state.is_closed = is_closed);
    }

    pub fn clear(&self) {
        self.change(|state| state.items.clear());
    }

    /// Closes the queue when the guard is dropped, even by a panic.
    pub fn closing(&self) -> impl Drop {
        struct Closing<'a, T>(&'a Handover<T>);
        impl<T> Drop for Closing<'_, T> {
            fn drop(&mut self) {
                self.0.set_closed(true);
            }
        }
        Closing(self)
    }
}
