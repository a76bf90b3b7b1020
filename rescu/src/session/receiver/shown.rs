//! A picture as the application gets it.

use std::time::Duration;

use rescu_codec::{Picture, Region};

use super::playout::Tick;
use crate::repair::{Layer, Screen};
use crate::units::PictureNumber;

/// The picture for one picture time.
pub struct Shown<'a> {
    pub(super) screen: &'a Screen,
    pub(super) filtered: Option<&'a Picture>,
    pub(super) tick: Tick,
    pub(super) due: Duration,
    pub(super) layers: &'a [Layer],
}

impl<'a> Shown<'a> {
    /// The samples. The size changes if the sender's does.
    pub fn picture(&self) -> &'a Picture {
        self.filtered.unwrap_or(self.screen.picture())
    }

    /// The samples before any [post-filter](super::ReceiverConfig::with_post_filter). Outside the
    /// [damaged region](Self::damaged_region), they are the sender's.
    pub fn unfiltered_picture(&self) -> &'a Picture {
        self.screen.picture()
    }

    /// The sender's number for the picture, or `None` if nothing arrived and the previous picture
    /// is shown again. A stock sender's pictures are numbered by their timestamps.
    pub fn number(&self) -> Option<PictureNumber> {
        self.tick.picture
    }

    /// The picture time on the sender's 90 kHz RTP clock.
    pub fn timestamp(&self) -> u32 {
        self.tick.timestamp.wrapped()
    }

    /// When it was to be shown, on the caller's clock, however much later it was polled.
    pub fn due(&self) -> Duration {
        self.due
    }

    /// The macroblocks that had not arrived.
    pub fn concealed_region(&self) -> &'a Region {
        &self.screen.concealed
    }

    /// The macroblocks that may differ from the sender's: those concealed, and those predicted from
    /// damaged ones or deblocked beside them.
    pub fn damaged_region(&self) -> &'a Region {
        &self.screen.damaged
    }

    /// This picture, its reference, that one's reference, and so on to the first that is settled.
    /// It is empty for a repeat, and without [events](super::ReceiverConfig::with_events).
    pub fn cascade(&self) -> &'a [Layer] {
        self.layers
    }

    /// The pictures whose losses show in this one, newest first, up to 126 references back.
    pub fn damage_origins(&self) -> impl Iterator<Item = PictureNumber> + use<'a> {
        self.screen.origins.iter().copied()
    }

    /// If some damage lies further back than [`damage_origins`](Self::damage_origins) reaches: the
    /// oldest picture that it does reach.
    pub fn untraced_damage_before(&self) -> Option<PictureNumber> {
        self.screen.untraced_before
    }
}
