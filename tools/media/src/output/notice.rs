//! Remarks for the user that are not errors.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

thread_local! {
    static GATHERED: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Tells the user something on standard error, once however often a sweep or a loop meets it.
pub fn notice(message: impl Display) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let message = message.to_string();
    let is_gathered = GATHERED.with_borrow_mut(|gathered| {
        let Some(gathered) = gathered else { return false };
        if !gathered.contains(&message) {
            gathered.push(message.clone());
        }
        true
    });
    let mut given = GIVEN.lock().unwrap_or_else(PoisonError::into_inner);
    if !is_gathered && !given.contains(&message) {
        // With standard error gone there is nobody left to tell.
        let _ = io::stderr().write_all(format!("rescu: {message}\n").as_bytes());
        given.insert(message);
    }
}

/// Runs `work`, and returns the notices that it gives on this thread, for a host that has its own
/// way to show them.
pub fn gather_notices<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let outer = GATHERED.replace(Some(Vec::new()));
    let outcome = work();
    (outcome, GATHERED.replace(outer).unwrap_or_default())
}
