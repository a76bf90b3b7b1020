//! The receiving end.

mod candidates;
mod config;
mod event;
mod feedback;
mod framer;
mod lender;
mod losses;
mod player;
mod playout;
mod preplayer;
mod priority;
mod reception;
mod shown;
mod source;
mod tags;
mod trains;
mod watch;

use std::time::Duration;

pub use config::ReceiverConfig;
pub use event::{Event, EventKind, PacketEvent, PacketFate, Route};
pub use preplayer::Playable;
pub use shown::Shown;

use super::Schedule;
use crate::rtp::Malformed;
use crate::rtp::rtcp::{self, Message};
use crate::stream::DecodeError;
use crate::units::FrameRate;
use feedback::Feedback;
use player::Player;
use preplayer::PrePlayer;
use source::Source;

/// Running totals of what a [`Receiver`] has seen and done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReceiverStats {
    /// Datagrams handled, of every kind.
    pub packets: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// Datagrams that broke their format, or a limit.
    pub malformed: u64,
    /// Well-formed packets that were not from the current source.
    pub stray: u64,
    /// Packets that had already arrived or been restored.
    pub duplicates: u64,
    /// Packets of the current source that never arrived, whether repaired or not.
    pub lost: u64,
    /// Packets restored by parity or retransmission before their picture was shown.
    pub repaired_in_time: u64,
    /// Packets that came, by any way, after their picture was shown and repaired it as a reference.
    pub repaired_late: u64,
    /// Packets that came too late for anything.
    pub too_late: u64,
    /// Requests for a packet.
    pub nacks: u64,
    /// Requests for an intra picture, and reports of lasting damage.
    pub replenishment_requests: u64,
    /// How often a new source took over.
    pub restarts: u64,
}

/// Takes RTP and RTCP datagrams, and gives a picture for every picture time and the feedback to
/// send back.
///
/// It follows whichever [`Scheme`](super::Scheme) the sender uses, and also plays plain streams from
/// other software: H.261 by RFC 4587, and H.263 by RFC 4629 or RFC 2190. Nothing that arrives can
/// make it fail: what it cannot use, it counts in its [`stats`](Self::stats).
pub struct Receiver {
    role: Role,
}

enum Role {
    Player(Box<Player>),
    PrePlayer(Box<PrePlayer>),
}

/// What either role does with datagrams and feedback. The handlers tell whether the datagram was
/// from the source.
trait Intake {
    fn handle_media(&mut self, now: Duration, datagram: &[u8]) -> Result<bool, Malformed>;
    fn handle_control(&mut self, now: Duration, messages: &[Message]) -> bool;
    fn poll_feedback(&mut self, now: Duration) -> Option<Vec<u8>>;
    fn poll_timeout(&self) -> Option<Duration>;
    fn is_finished(&self) -> bool;
    fn feedback(&self) -> Option<&Feedback>;
    fn stats(&self) -> ReceiverStats;
    fn stats_mut(&mut self) -> &mut ReceiverStats;
}

impl Receiver {
    /// A receiver that has seen nothing yet.
    pub fn new(config: ReceiverConfig) -> Self {
        let role = match config.stored_mpeg {
            true => Role::PrePlayer(Box::new(PrePlayer::new(&config))),
            false => Role::Player(Box::new(Player::new(config))),
        };
        Self { role }
    }

    /// Takes a datagram: RTP of any of the sender's streams, or RTCP.
    ///
    /// Returns whether it belongs to the source being played, whose address is where feedback
    /// should go.
    pub fn handle_packet(&mut self, now: Duration, datagram: &[u8]) -> bool {
        let intake = self.intake_mut();
        let outcome = match rtcp::is_rtcp(datagram) {
            true => rtcp::parse(datagram).map(|messages| intake.handle_control(now, &messages)),
            false => intake.handle_media(now, datagram),
        };
        let stats = intake.stats_mut();
        stats.packets += 1;
        stats.bytes += datagram.len() as u64;
        stats.stray += u64::from(outcome == Ok(false));
        stats.malformed += u64::from(outcome.is_err());
        outcome == Ok(true)
    }

    /// The next picture whose time has come. Call it until it returns `None`.
    ///
    /// Display never waits: every picture time gives a picture, even when nothing arrived for it.
    pub fn poll_picture(&mut self, now: Duration) -> Option<Shown<'_>> {
        self.player()?.poll_picture(now)
    }

    /// The next picture of a [stored MPEG stream](ReceiverConfig::with_stored_mpeg) that can be
    /// played, in coding order. Call it until it returns `None`.
    ///
    /// A picture that lacks packets is given up once a later one has been whole for 40 ms.
    pub fn poll_playable(&mut self, now: Duration) -> Option<Playable> {
        match &mut self.role {
            Role::PrePlayer(preplayer) => preplayer.poll(now),
            Role::Player(_) => None,
        }
    }

    /// An RTCP datagram for the sender, if one is due.
    pub fn poll_feedback(&mut self, now: Duration) -> Option<Vec<u8>> {
        self.intake_mut().poll_feedback(now)
    }

    /// The oldest event that has not been taken, if the receiver was made
    /// [with events](ReceiverConfig::with_events). It keeps the newest 16 384.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.player()?.poll_event()
    }

    /// When there will next be a picture or feedback to poll, unless a packet comes first.
    pub fn poll_timeout(&self) -> Option<Duration> {
        self.intake().poll_timeout()
    }

    /// Moves the display times of the pictures that have not been shown yet. It has no effect on a
    /// receiver that was made without a schedule.
    pub fn set_schedule(&mut self, schedule: Schedule) {
        if let Some(source) = self.source_mut() {
            source.stream.playout.reschedule(schedule);
        }
    }

    /// Sends a full intra request (FIR), as an application does that starts to record or forward.
    pub fn request_intra(&mut self, now: Duration) {
        if let Some(source) = self.source_mut() {
            source.stream.feedback.request_intra(now);
        }
    }

    /// The sender's picture rate, once it is known.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.source()?.stream.playout.frame_rate()
    }

    /// The round-trip time, once the sender has answered a report.
    pub fn round_trip(&self) -> Option<Duration> {
        self.intake().feedback()?.round_trip()
    }

    /// Why the source's pictures are not being shown, if they are of a kind that this receiver does
    /// not take: they use an annex of H.263 that is not supported, or have a size that it was not
    /// [told to expect](ReceiverConfig::with_any_size).
    pub fn refusal(&self) -> Option<DecodeError> {
        self.source()?.stream.refusal.clone()
    }

    /// Whether the sender has said goodbye and all its pictures have been shown.
    pub fn is_finished(&self) -> bool {
        self.intake().is_finished()
    }

    /// The totals so far.
    pub fn stats(&self) -> ReceiverStats {
        let intake = self.intake();
        ReceiverStats { lost: intake.feedback().map_or(0, Feedback::lost), ..intake.stats() }
    }

    fn intake(&self) -> &dyn Intake {
        match &self.role {
            Role::Player(player) => &**player,
            Role::PrePlayer(preplayer) => &**preplayer,
        }
    }

    fn intake_mut(&mut self) -> &mut dyn Intake {
        match &mut self.role {
            Role::Player(player) => &mut **player,
            Role::PrePlayer(preplayer) => &mut **preplayer,
        }
    }

    fn player(&mut self) -> Option<&mut Player> {
        match &mut self.role {
            Role::Player(player) => Some(player),
            Role::PrePlayer(_) => None,
        }
    }

    fn source_mut(&mut self) -> Option<&mut Source> {
        self.player()?.source.as_mut()
    }

    fn source(&self) -> Option<&Source> {
        match &self.role {
            Role::Player(player) => player.source.as_ref(),
            Role::PrePlayer(_) => None,
        }
    }
}
