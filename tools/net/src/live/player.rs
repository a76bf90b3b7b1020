//! A Receiver's pictures, as a file wants them.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Result, bail};
use rescu::{
    DecodeError, Event, FrameRate, Picture, PictureNumber, Playable, Receiver, ReceiverConfig,
    SyntaxError,
};

use super::mismatch::Mismatch;
use super::ports::Ports;
use super::totals::ReceiveTotals;

/// A file states its frame rate first, and FFmpeg's first timestamp step is not its true one. So
/// the first picture waits until there are this many.
const SETTLING: u64 = 3;
/// Longer than any picture waits for its time: the longest playout delay and picture interval.
const LONGEST_WAIT: Duration = Duration::from_secs(80);

/// A new picture.
pub struct Showing {
    /// How many picture times before it brought nothing, so that the last picture stayed.
    pub repeats_before: u64,
    /// What the post-filter showed at the first of those times instead. The last of them stayed.
    pub carried: Vec<Picture>,
    /// The samples.
    pub picture: Picture,
    /// The sender's number for it. That of a stock sender's picture comes from its timestamp.
    pub number: PictureNumber,
    /// Its RTP timestamp.
    pub timestamp: u32,
    /// When it was to be shown.
    pub due: Duration,
    /// How many macroblocks had not arrived.
    pub concealed: usize,
    /// How many may differ from the sender's.
    pub damaged: usize,
    /// The stream's frame rate, as far as it is known.
    pub frame_rate: FrameRate,
}

impl Showing {
    /// The number, unless it is a stock sender's, which says nothing of the picture's place.
    pub fn place(&self) -> Option<u64> {
        // The Receiver counts timestamps from their second lap. Thirty pictures a second take two
        // years to get near that.
        Some(self.number.get()).filter(|number| number >> 31 == 0)
    }
}

/// A Receiver shows its last picture for as long as nothing comes. The player counts those repeats
/// and reports them with the next new picture, so that none trails the end of a stream.
pub struct Player {
    /// Take its feedback.
    pub receiver: Receiver,
    is_stored: bool,
    ready: VecDeque<Showing>,
    carried: Vec<Picture>,
    totals: ReceiveTotals,
    refusal: Option<SyntaxError>,
    /// Whether video has come that only a receiver with other settings could take.
    mismatch: Option<Mismatch>,
}

impl Player {
    /// A player that has seen nothing yet.
    pub fn new(config: ReceiverConfig) -> Self {
        Self {
            receiver: Receiver::new(config.with_any_size()),
            is_stored: false,
            ready: VecDeque::new(),
            carried: Vec::new(),
            totals: ReceiveTotals::default(),
            refusal: None,
            mismatch: None,
        }
    }

    /// The same for a stored MPEG stream.
    pub fn stored(config: ReceiverConfig) -> Self {
        Self { is_stored: true, ..Self::new(config.with_stored_mpeg()) }
    }

    /// Takes a datagram, and tells whether it belongs to the source being played.
    pub fn handle_packet(&mut self, now: Duration, datagram: &[u8]) -> bool {
        let accepted = self.receiver.handle_packet(now, datagram);
        if let Some(DecodeError::Refused { cause, .. }) = self.receiver.refusal() {
            self.refusal.get_or_insert(cause);
        }
        if !accepted && self.totals.pictures() == 0 {
            // Video of the right kind is turned away only while its sender is not the source.
            let right = if self.is_stored { Mismatch::OurMpeg } else { Mismatch::OwnCodec };
            self.mismatch = Mismatch::of(datagram).filter(|it| *it != right).or(self.mismatch);
        }
        accepted
    }

    /// Whether video has come, and nothing of it can be played.
    pub fn is_hopeless(&self) -> bool {
        // One stray packet of a stock sender must not end the wait for another.
        let is_mismatched =
            self.mismatch.is_some_and(|it| self.is_stored || it == Mismatch::OurMpeg);
        self.totals.pictures() == 0 && (self.refusal.is_some() || is_mismatched)
    }

    /// The next picture of a stored stream that can be played. Call it until it returns `None`.
    pub fn poll_playable(&mut self, now: Duration) -> Option<Playable> {
        self.receiver.poll_playable(now).inspect(|_| self.totals.add_playable())
    }

    /// Those that are still waiting, when no more packets will come.
    pub fn drain_playable(&mut self, now: Duration) -> impl Iterator<Item = Playable> {
        std::iter::from_fn(move || self.poll_playable(now + LONGEST_WAIT))
    }

    /// Why pictures were first left out as undecodable, if any were.
    pub fn refusal(&self) -> Option<SyntaxError> {
        self.refusal
    }

    /// The next new picture whose time has come. Call it until it returns `None`.
    pub fn poll(&mut self, now: Duration) -> Option<Showing> {
        while self.ready.is_empty() || self.totals.pictures() < SETTLING {
            self.tick(now)?;
        }
        self.take()
    }

    /// The pictures that are still waiting, when no more packets will come.
    pub fn drain(&mut self, now: Duration) -> impl Iterator<Item = Showing> {
        std::iter::from_fn(move || self.poll(now + LONGEST_WAIT).or_else(|| self.take()))
    }

    /// The Receiver's events since the last call.
    pub fn events(&mut self) -> impl Iterator<Item = Event> {
        std::iter::from_fn(|| self.receiver.poll_event())
    }

    /// Fails if what came to `ports` could not be played.
    pub fn verdict(&self, ports: Ports) -> Result<()> {
        let totals = self.totals();
        if let Some(mismatch) = self.mismatch.filter(|_| totals.pictures() == 0) {
            bail!("cannot play what arrives at {ports}: {}", mismatch.cause());
        }
        let wanted =
            if self.is_stored { "whole I picture of MPEG" } else { "H.261 or H.263 picture" };
        match (self.refusal(), totals.pictures(), totals.packets()) {
            (Some(cause), 0, _) => bail!("cannot play what arrives at {ports}: {cause}"),
            (Some(cause), ..) => bail!("some pictures are missing: {cause}"),
            (None, 0, 0) => bail!("nothing arrived at {ports}"),
            (None, 0, packets) => {
                bail!("{packets} packets arrived at {ports}, but no {wanted}")
            }
            _ => Ok(()),
        }
    }

    /// What has been played so far.
    pub fn totals(&self) -> ReceiveTotals {
        self.totals.with(&self.receiver)
    }

    fn take(&mut self) -> Option<Showing> {
        let showing = self.ready.pop_front()?;
        Some(Showing {
            frame_rate: self.receiver.frame_rate().map_or(showing.frame_rate, usual),
            ..showing
        })
    }

    /// Takes one picture time from the Receiver.
    fn tick(&mut self, now: Duration) -> Option<()> {
        let shown = self.receiver.poll_picture(now)?;
        let repeats_before = self.totals.trailing();
        self.totals.add(&shown);
        let Some(number) = shown.number() else {
            if shown.picture() != self.carried.last().unwrap_or(shown.unfiltered_picture()) {
                self.carried.push(shown.picture().clone());
            }
            return Some(());
        };
        self.ready.push_back(Showing {
            repeats_before,
            carried: std::mem::take(&mut self.carried),
            picture: shown.picture().clone(),
            number,
            timestamp: shown.timestamp(),
            due: shown.due(),
            concealed: shown.concealed_region().len(),
            damaged: shown.damaged_region().len(),
            frame_rate: FrameRate::H261,
        });
        Some(())
    }
}

/// The whole or NTSC rate that `measured` stands for, if it is within the one tick by which a
/// sender's rounding can move a timestamp step.
fn usual(measured: FrameRate) -> FrameRate {
    let ticks = |rate: FrameRate| 90_000.0 / rate.as_f64();
    let error = |rate: &FrameRate| (ticks(*rate) - ticks(measured)).abs();
    let whole = measured.as_f64().round() as u32;
    [FrameRate::new(whole, 1), FrameRate::new(1000 * whole, 1001)]
        .into_iter()
        .flatten()
        .filter(|rate| error(rate) < 1.1)
        .min_by(|a, b| error(a).total_cmp(&error(b)))
        .unwrap_or(measured)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_timestamp_step_gives_the_rate_that_was_meant() {
        for (step, rate) in [
            (2999, "30"),
            (3001, "30"),
            (3002, "30000/1001"),
            (3754, "24000/1001"),
            (12_000, "7.5"),
            (900_000, "0.1"),
        ] {
            let measured = FrameRate::new(90_000, step).unwrap();
            assert_eq!(usual(measured), rate.parse().unwrap(), "{step}");
        }
    }
}
