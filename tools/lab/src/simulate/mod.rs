//! A Sender and a Receiver in virtual time.
//!
//! The simulator adds a clock and a channel, and measures what is shown. The two ends are the
//! library's own and learn of each other only through packets.

mod blame;
mod chronicle;
mod frame;
mod ledger;
pub mod stored;
mod summary;
mod timetable;
mod world;

use std::time::Duration;

use anyhow::Result;
use rescu::{Layer, Picture, Playable, ReceiverConfig, Region, SenderConfig, Transmit};

pub use frame::{Frame, PictureKind};
pub use summary::Summary;
pub use world::{check, run};

use rescu_channel::{ChannelConfig, Mishap};
use rescu_net::events::Entry;

/// Everything that fixes a simulation, but for its pictures.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The sender, for the source's size and frame rate.
    pub sender: SenderConfig,
    /// The receiver. The simulator gives it its schedule.
    pub receiver: ReceiverConfig,
    /// The network between them.
    pub channel: ChannelConfig,
    /// How much later than half a round trip and one interval each picture is shown.
    pub playout_delay: Duration,
}

/// What a simulation measured.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The whole run.
    pub summary: Summary,
    /// One row for each source picture.
    pub frames: Vec<Frame>,
    /// The mishaps that named packets that were never sent.
    pub unmet_mishaps: Vec<Mishap>,
}

/// A picture at the moment of its display.
pub struct View<'a> {
    /// The picture's place in the source, from 0.
    pub index: u64,
    /// When it is shown.
    pub time: Duration,
    /// What the camera saw.
    pub source: &'a Picture,
    /// What the viewer sees.
    pub shown: &'a Picture,
    /// The macroblocks that differ from the encoder's reconstruction.
    pub damaged: Region,
    /// The macroblocks that had not arrived.
    pub concealed: &'a Region,
    /// The picture and its references, for an observer that wants events.
    pub cascade: &'a [Layer],
}

/// Which way a packet goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the sender to the receiver.
    Forward,
    /// Feedback.
    Back,
}

/// Watches a simulation as it runs. An error ends the run. `()` watches nothing.
pub trait Observer {
    /// Sees each picture, in order.
    fn picture(&mut self, _view: &View<'_>) -> Result<()> {
        Ok(())
    }

    /// Sees each picture of a stored stream that the receiver passes on, in coding order.
    fn playable(&mut self, _picture: &Playable) -> Result<()> {
        Ok(())
    }

    /// Whether to have the Receiver tell its events.
    fn wants_events(&self) -> bool {
        false
    }

    /// Sees each event, if it wants them.
    fn event(&mut self, _entry: &Entry) -> Result<()> {
        Ok(())
    }

    /// Has the last word on when a packet that leaves the sender `now` arrives; `None` for never.
    fn carry(
        &mut self,
        _now: Duration,
        _packet: &Transmit,
        arrival: Option<Duration>,
    ) -> Result<Option<Duration>> {
        Ok(arrival)
    }

    /// Sees each datagram as a capture at the receiver would: when it arrives there, or leaves.
    fn packet(&mut self, _now: Duration, _direction: Direction, _datagram: &[u8]) -> Result<()> {
        Ok(())
    }
}

impl Observer for () {}
