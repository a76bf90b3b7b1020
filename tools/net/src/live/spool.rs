//! Output that may block, kept away from a loop that must not.

use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};

use anyhow::Result;
use rescu_media::output::notice;

/// A bounded queue of items, and the thread that works through them to an outcome.
pub struct Spool<T, Outcome = ()> {
    queue: SyncSender<T>,
    worker: JoinHandle<Result<Outcome>>,
    /// What messages call the items, if their loss is worth a message.
    name: Option<&'static str>,
    dropped: u64,
}

impl<T: Send + 'static, Outcome: Send + 'static> Spool<T, Outcome> {
    /// Gives `work` the items as they come. Up to `capacity` of them wait for it.
    pub fn start(
        capacity: usize,
        work: impl FnOnce(mpsc::IntoIter<T>) -> Result<Outcome> + Send + 'static,
    ) -> Self {
        let (queue, items) = mpsc::sync_channel(capacity);
        Self { queue, worker: thread::spawn(|| work(items.into_iter())), name: None, dropped: 0 }
    }

    /// Makes [`finish`](Self::finish) say how many of these `items` were dropped.
    pub fn of(self, items: &'static str) -> Self {
        Self { name: Some(items), ..self }
    }

    /// Queues an item, or drops it if the queue is full.
    pub fn offer(&mut self, item: T) {
        if let Err(TrySendError::Full(_)) = self.queue.try_send(item) {
            self.dropped += 1;
        }
    }

    /// How many items have been dropped.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Queues an item, however long that takes.
    pub fn push(&self, item: T) {
        // If the work has stopped, `finish` tells why.
        let _ = self.queue.send(item);
    }

    /// Whether the work has failed, or wants no more.
    pub fn has_stopped(&self) -> bool {
        self.worker.is_finished()
    }

    /// Waits until the queue is empty and the work is done.
    pub fn finish(self) -> Result<Outcome> {
        drop(self.queue);
        if let (Some(name), dropped @ 1..) = (self.name, self.dropped) {
            notice(format_args!("the output fell behind, so {dropped} {name} are missing from it"));
        }
        let outcome = self.worker.join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocked_work_costs_items_and_never_the_caller_s_time() {
        let (release, blocked) = mpsc::channel();
        let mut spool = Spool::start(3, move |items| {
            blocked.recv()?;
            Ok(items.collect::<Vec<u32>>())
        });
        (0..10).for_each(|item| spool.offer(item));
        release.send(()).unwrap();
        assert_eq!(spool.dropped, 7);
        assert_eq!(spool.finish().unwrap(), [0, 1, 2]);
    }
}
