//! A receiver's settings.

use std::time::Duration;

use crate::repair::Concealment;
use crate::rtp::RtpMap;
use crate::session::{Cascade, Schedule};

/// Settings for a [`Receiver`](super::Receiver). The defaults suit any sender.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReceiverConfig {
    pub(super) schedule: Option<Schedule>,
    pub(super) playout_delay: Duration,
    pub(super) cascade: Option<Cascade>,
    pub(super) concealment: Concealment,
    pub(super) seed: u64,
    pub(super) any_size: bool,
    pub(super) events: bool,
    pub(super) post_filter: bool,
    pub(super) stored_mpeg: bool,
    pub(super) map: Option<RtpMap>,
}

impl ReceiverConfig {
    /// Shows pictures at agreed times and from that one sender, instead of finding a clock from the
    /// packets.
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { schedule: Some(schedule), ..self }
    }

    /// Shows every picture this much later, up to 10 seconds. With none, a picture is shown one
    /// picture interval after its first packet could have arrived.
    pub fn with_playout_delay(self, delay: Duration) -> Self {
        Self { playout_delay: delay.min(Duration::from_secs(10)), ..self }
    }

    /// Keeps this many periodic pictures repairable. The default is what the sender asks for, and
    /// [`Cascade::MAX`] for a sender that does not say.
    pub fn with_cascade(self, cascade: Cascade) -> Self {
        Self { cascade: Some(cascade), ..self }
    }

    /// How to fill in what is missing.
    pub fn with_concealment(self, concealment: Concealment) -> Self {
        Self { concealment, ..self }
    }

    /// Shows pictures of any size. Without this or a schedule, a stream that is neither CIF nor QCIF
    /// is [refused](super::Receiver::refusal), as a program that counts on
    /// [`Format`](crate::Format) needs it to be.
    pub fn with_any_size(self) -> Self {
        Self { any_size: true, ..self }
    }

    /// Smooths blocking and ringing in what is shown, and carries the motion on through up to two
    /// picture times for which nothing has arrived. No reference is touched.
    pub fn with_post_filter(self) -> Self {
        Self { post_filter: true, ..self }
    }

    /// Makes the receiver tell of each packet and repair, through
    /// [`poll_event`](super::Receiver::poll_event) and [`Shown::cascade`](super::Shown::cascade).
    /// The pictures and the feedback stay the same.
    pub fn with_events(self) -> Self {
        Self { events: true, ..self }
    }

    /// Receives a [stored MPEG stream](crate::Sender::stored), in place of H.261 and H.263. Its
    /// pictures come from [`poll_playable`](super::Receiver::poll_playable). Of the other settings
    /// only the seed counts, and the playout delay, by which it waits longer for a missing packet.
    pub fn with_stored_mpeg(self) -> Self {
        Self { stored_mpeg: true, ..self }
    }

    /// Expects other payload types or another extension ID than the usual ones, in their place.
    pub fn with_rtp_map(self, map: RtpMap) -> Self {
        Self { map: Some(map), ..self }
    }

    /// Decides the receiver's SSRC. Receivers of one sender need different seeds.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}
