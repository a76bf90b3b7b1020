//! When pictures are captured and shown.

use std::time::Duration;

use anyhow::{Result, ensure};
use rescu::FrameRate;
use rescu_channel::ChannelConfig;

/// The most pictures between capture and display. Each is held twice, to be compared when shown.
const MAX_PICTURES_IN_FLIGHT: u32 = 600;

/// Shows each picture half a round trip and one interval after its capture, plus a fixed delay.
pub(super) struct Timetable<'a> {
    frame_rate: FrameRate,
    channel: &'a ChannelConfig,
    delay: Duration,
    last_display: Duration,
}

impl<'a> Timetable<'a> {
    pub fn new(frame_rate: FrameRate, channel: &'a ChannelConfig, delay: Duration) -> Result<Self> {
        let round_trips = channel.changes.iter().map(|(_, path)| path.round_trip);
        let longest = round_trips.fold(channel.path.round_trip, Duration::max) / 2 + delay;
        ensure!(
            longest <= frame_rate.interval() * MAX_PICTURES_IN_FLIGHT,
            "a delay of {longest:?} from capture to display is more than \
             {MAX_PICTURES_IN_FLIGHT} pictures"
        );
        Ok(Self { frame_rate, channel, delay, last_display: Duration::ZERO })
    }

    pub fn capture(&self, index: u64) -> Duration {
        self.frame_rate.time_of(index)
    }

    /// When the picture is shown. Ask for each in turn: after the path gets shorter, a picture
    /// still waits for the one before it.
    pub fn display(&mut self, index: u64) -> Duration {
        let sent_by = self.capture(index + 1);
        let round_trip = |time| self.channel.path_at(time).round_trip;
        let last_moment = sent_by.saturating_sub(Duration::from_nanos(1));
        let one_way = round_trip(self.capture(index)).max(round_trip(last_moment)) / 2;
        self.last_display = self.last_display.max(sent_by + one_way + self.delay);
        self.last_display
    }
}
