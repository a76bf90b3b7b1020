//! What `send --as-coded` sends: a stored stream, in real time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::task::Poll;
use std::time::Duration;

use anyhow::Result;
use rescu::{Sender, SentPicture, Stored};
use rescu_media::mpeg::{Part, Programme};

use super::read_ahead::read_ahead;
use super::send::{Caller, Feed};
use super::send_totals::SendTotals;
use super::spool::Spool;
use super::status::Status;

/// A group that is later than this does not hurry the next to make up for it.
const LATE: Duration = Duration::from_millis(100);

struct Rerun<'a, T> {
    parts: Receiver<Result<Part>>,
    due: Option<Duration>,
    log: &'a mut Spool<SentPicture, T>,
    stop: &'a AtomicBool,
    status: Status,
}

/// Sends until `programme` ends, `log` stops or `stop` is raised, and then says goodbye.
pub fn rerun<T: Send + 'static>(
    caller: Caller<Stored>,
    mut programme: Programme,
    log: &mut Spool<SentPicture, T>,
    stop: &AtomicBool,
) -> Result<SendTotals> {
    let parts = read_ahead(1, caller.waker()?, move || programme.next_part());
    let mut rerun = Rerun { parts, due: None, log, stop, status: Status::start() };
    let totals = caller.send(&mut rerun);
    rerun.status.finish()?;
    totals
}

impl<T: Send + 'static> Feed<Stored> for Rerun<'_, T> {
    fn feed(
        &mut self,
        now: Duration,
        sender: &mut Sender<Stored>,
        totals: &mut SendTotals,
    ) -> Poll<Option<Result<()>>> {
        if self.stop.load(Ordering::SeqCst) || self.log.has_stopped() {
            return Poll::Ready(None);
        } else if self.due_after(now).is_some() {
            return Poll::Pending;
        }
        let part = match self.parts.try_recv() {
            Ok(part) => part,
            Err(TryRecvError::Empty) => return Poll::Pending,
            Err(TryRecvError::Disconnected) => return Poll::Ready(None),
        };
        Poll::Ready(Some(part.and_then(|part| {
            for picture in part.send(now, sender)?.pictures {
                totals.count(&picture);
                self.log.offer(picture);
            }
            let duration = part.groups[0].duration();
            totals.length += duration;
            self.due = Some(self.due.filter(|&due| now < due + LATE).unwrap_or(now) + duration);
            Ok(())
        })))
    }

    fn due_after(&self, now: Duration) -> Option<Duration> {
        self.due.filter(|&due| due > now)
    }

    fn progress(&mut self, now: Duration, totals: &SendTotals) {
        totals.show(now, &mut self.status);
    }
}
