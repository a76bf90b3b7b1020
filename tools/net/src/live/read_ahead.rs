//! Input that may block, kept away from a loop that must not.

use std::sync::mpsc::{self, Receiver};
use std::thread;

use anyhow::Result;
use mio::Waker;

/// Calls `read` on a thread until it ends or fails, up to `capacity` items ahead, and wakes the loop
/// for each. Nobody waits for the thread, since a pipe may never deliver again.
pub(super) fn read_ahead<T: Send + 'static>(
    capacity: usize,
    waker: Waker,
    mut read: impl FnMut() -> Result<Option<T>> + Send + 'static,
) -> Receiver<Result<T>> {
    let (queue, items) = mpsc::sync_channel(capacity);
    thread::spawn(move || {
        // A waking that fails costs one short wait.
        while let Some(outcome) = read().transpose() {
            let failed = outcome.is_err();
            if queue.send(outcome).is_err() || failed {
                break;
            }
            let _ = waker.wake();
        }
        drop(queue);
        let _ = waker.wake();
    });
    items
}
