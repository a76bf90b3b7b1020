//! An input as a live source: pictures come when they are due, and never make the caller wait.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::task::Poll;
use std::time::Duration;

use anyhow::Result;
use mio::Waker;
use rescu::Picture;
use rescu_media::video::Source;

use super::read_ahead::read_ahead;

/// How many pictures a live input may be ahead. With one, its jitter would skip some that it
/// then lacks.
const SLACK: usize = 2;

/// What to do when the input runs ahead of its frame rate. A late picture is sent when it comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// Send every picture: make an early one wait.
    EveryPicture,
    /// Keep to the clock: skip pictures, so that no delay builds up.
    Steady,
}

pub(super) struct Camera {
    input: Receiver<Result<Picture>>,
    pace: Pace,
    interval: Duration,
    due: Option<Duration>,
    ready: VecDeque<Result<Picture>>,
    /// Whether the picture that is due has had to be waited for.
    is_late: bool,
}

impl Camera {
    pub fn start(mut source: Source, pace: Pace, waker: Waker) -> Self {
        let interval = source.frame_rate().interval();
        let input = read_ahead(SLACK + 1, waker, move || {
            let mut picture = Picture::with_size(source.size());
            Ok(source.read(&mut picture)?.then_some(picture))
        });
        Self::new(input, pace, interval)
    }

    fn new(input: Receiver<Result<Picture>>, pace: Pace, interval: Duration) -> Self {
        Self { input, pace, interval, due: None, ready: VecDeque::new(), is_late: false }
    }

    /// When the next picture is due. Once that is past, its coming wakes the caller.
    pub fn due_after(&self, now: Duration) -> Option<Duration> {
        self.due.filter(|&due| due > now)
    }

    /// The next picture with its capture time, if it is due and has come, or `None` at the end.
    pub fn poll(&mut self, now: Duration) -> Poll<Option<Result<(Duration, Picture)>>> {
        if self.due_after(now).is_some() {
            return Poll::Pending;
        }
        if self.pace == Pace::Steady {
            self.ready.extend(self.input.try_iter().take(SLACK + 1));
            self.ready.drain(..self.ready.len().saturating_sub(SLACK));
        }
        let picture = match self.ready.pop_front().map_or_else(|| self.input.try_recv(), Ok) {
            Ok(picture) => picture,
            Err(TryRecvError::Empty) => {
                self.is_late = true;
                return Poll::Pending;
            }
            Err(TryRecvError::Disconnected) => return Poll::Ready(None),
        };
        // A picture that was there in time keeps its time, if the caller is only a little late.
        let is_late = std::mem::take(&mut self.is_late);
        let captured = self.due.filter(|&due| !is_late && now < due + self.interval).unwrap_or(now);
        self.due = Some(captured + self.interval);
        Poll::Ready(Some(picture.map(|picture| (captured, picture))))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use rescu::Format;

    use super::*;

    /// What is sent at each second, if the input delivers so many pictures just before it. A
    /// picture is its number, and a wait is `-`.
    fn sent(pace: Pace, deliveries: &[u8]) -> String {
        let (queue, input) = mpsc::channel();
        let mut camera = Camera::new(input, pace, Duration::from_secs(1));
        let (mut numbers, mut sent) = (b'0'.., String::new());
        for (now, &count) in (0..).map(Duration::from_secs).zip(deliveries) {
            for number in numbers.by_ref().take(count.into()) {
                let mut picture = Picture::with_size(Format::Qcif.into());
                picture.as_bytes_mut()[0] = number;
                queue.send(Ok(picture)).unwrap();
            }
            let before = sent.len();
            while let Poll::Ready(Some(picture)) = camera.poll(now) {
                let (captured, picture) = picture.unwrap();
                assert_eq!(captured, now);
                sent.push(picture.as_bytes()[0].into());
            }
            sent += if sent.len() == before { "- " } else { " " };
        }
        sent
    }

    #[test]
    fn a_file_loses_no_picture_and_goes_on_from_a_late_one() {
        assert_eq!(sent(Pace::EveryPicture, &[3, 0, 0, 0, 2, 0]), "0 1 2 - 3 4 ");
        assert_eq!(sent(Pace::EveryPicture, &[1, 0, 0, 0, 3, 0]), "0 - - - 1 2 ");
    }

    #[test]
    fn a_live_input_is_waited_for_once_for_its_jitter_and_skipped_when_it_runs_ahead() {
        assert_eq!(sent(Pace::Steady, &[0, 1, 0, 2, 0, 2, 0]), "- 0 - 1 2 3 4 ");
        assert_eq!(sent(Pace::Steady, &[3, 3, 1, 1]), "1 4 5 6 ");
    }
}
