//! What `send` sends: an input, in real time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::Duration;

use anyhow::Result;
use rescu::{Picture, Sender, SentPicture};
use rescu_media::video::Source;

use super::camera::{Camera, Pace};
use super::send::{Caller, Studio};
use super::send_totals::SendTotals;
use super::spool::Spool;
use super::status::Status;

/// A picture that has been given to the Sender.
pub struct Sent {
    /// What became of it.
    pub report: SentPicture,
    /// What a receiver shows for it when nothing is lost.
    pub reconstruction: Picture,
}

struct Broadcast<'a, T> {
    camera: Camera,
    log: &'a mut Spool<Sent, T>,
    stop: &'a AtomicBool,
    status: Status,
}

/// Sends until `source` ends, `log` stops or `stop` is raised, and then says goodbye.
pub fn broadcast<T: Send + 'static>(
    caller: Caller,
    source: Source,
    pace: Pace,
    log: &mut Spool<Sent, T>,
    stop: &AtomicBool,
) -> Result<SendTotals> {
    let interval = source.frame_rate().interval();
    let camera = Camera::start(source, pace, caller.waker()?);
    let mut broadcast = Broadcast { camera, log, stop, status: Status::start() };
    let totals = caller.run(&mut broadcast, interval);
    broadcast.status.finish()?;
    totals
}

impl<T: Send + 'static> Studio for Broadcast<'_, T> {
    fn poll(&mut self, now: Duration, _: &mut Sender) -> Poll<Option<Result<(Duration, Picture)>>> {
        if self.stop.load(Ordering::SeqCst) || self.log.has_stopped() {
            return Poll::Ready(None);
        }
        self.camera.poll(now)
    }

    fn due_after(&self, now: Duration) -> Option<Duration> {
        self.camera.due_after(now)
    }

    fn sent(&mut self, report: &SentPicture, reconstruction: &Picture) {
        self.log.offer(Sent { report: *report, reconstruction: reconstruction.clone() });
    }

    fn progress(&mut self, now: Duration, totals: &SendTotals) {
        totals.show(now, &mut self.status);
    }
}
