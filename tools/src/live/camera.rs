//! An input as a live source: pictures come when they are due, and never make the caller wait.

use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use mio::Waker;
use rescu::Picture;

use crate::media::Source;

/// How many intervals late a picture must be for the Sender to take it for a pause in the source.
const PAUSE: u32 = 3;

/// What to do when the input is ahead of its frame rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// Make it wait, as a file can.
    EveryPicture,
    /// Skip to its newest picture, so that no delay builds up.
    Newest,
}

pub(super) struct Camera {
    pictures: Receiver<Result<Picture>>,
    pace: Pace,
    interval: Duration,
    due: Option<Duration>,
}

impl Camera {
    /// Reads ahead on a thread, which nobody waits for, since a pipe may never deliver again.
    pub fn start(mut source: Source, pace: Pace, waker: Waker) -> Self {
        let interval = source.frame_rate().interval();
        let (queue, pictures) = mpsc::sync_channel(2);
        thread::spawn(move || {
            let mut read = || {
                let mut picture = Picture::new(source.format());
                Ok(source.read(&mut picture)?.then_some(picture))
            };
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
        Self {
            pictures,
            pace,
            interval,
            due: None,
        }
    }

    /// When the next picture is due. Once that is past, its coming wakes the caller.
    pub fn due_after(&self, now: Duration) -> Option<Duration> {
        self.due.filter(|&due| due > now)
    }

    /// The next picture if it is due and has come, or `None` at the end.
    pub fn poll(&mut self, now: Duration) -> Poll<Option<Result<Picture>>> {
        if self.due_after(now).is_some() {
            return Poll::Pending;
        }
        let mut picture = match self.pictures.try_recv() {
            Ok(picture) => picture,
            Err(TryRecvError::Empty) => return Poll::Pending,
            Err(TryRecvError::Disconnected) => return Poll::Ready(None),
        };
        if self.pace == Pace::Newest {
            picture = self.pictures.try_iter().take(2).last().unwrap_or(picture);
        }
        let due = self.due.filter(|&due| now < due + PAUSE * self.interval);
        self.due = Some(due.unwrap_or(now) + self.interval);
        Poll::Ready(Some(picture))
    }
}
