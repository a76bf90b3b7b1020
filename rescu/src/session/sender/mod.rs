//! The sending end.

mod budget;
mod changes;
mod clock;
mod coder;
mod config;
mod encoding;
mod feedback;
mod history;
mod limits;
mod outbox;
mod pacer;
mod peers;
mod priority;
mod protector;
mod replenish;
mod reports;
mod stored;
mod tracker;
mod transmit;

use std::time::Duration;

pub use config::SenderConfig;
pub use encoding::Encoding;
pub use peers::PeerId;
pub use stored::{GroupError, SentGroup, Stored, StoredConfig};
pub use transmit::{PacketKind, SenderStats, SentPicture, Transmit};

use super::PathEstimate;
use crate::rtp::rtcp::{self, Message};
use crate::rtp::{RtpMap, Ssrc, Stream, Ticks, UDP_IP_BYTES, scramble};
use crate::units::FrameRate;
use clock::Clock;
use outbox::Outbox;
use peers::Peers;
use reports::Reports;
use sealed::Sealed;

/// What a [`Sender`] is given: pictures for [`Encoding`], or a [`Stored`] MPEG stream.
pub trait Content: Sealed {}

mod sealed {
    use super::{Duration, Encoding};

    pub trait Sealed {
        /// The encoder and all that goes with it, if there is one.
        fn encoding(&self) -> Option<&Encoding> {
            None
        }

        fn encoding_mut(&mut self) -> Option<&mut Encoding> {
            None
        }

        fn added_delay(&self) -> Duration;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Sending,
    /// There will be no more pictures. The goodbye follows the last packet.
    Finishing(Duration),
    Finished,
}

/// Takes pictures and RTCP feedback, and gives paced RTP and RTCP datagrams.
///
/// One sender can serve up to 32 receivers, each repairing on its own. No feedback can make it
/// retransmit more than three quarters of the media bytes to a receiver (after a burst of 64 KiB),
/// send more than two requested intra pictures a second, or refresh more than half of all
/// macroblocks.
///
/// A `Sender<Stored>`, from [`stored`](Self::stored), takes groups of MPEG pictures instead.
pub struct Sender<C = Encoding> {
    content: C,
    ssrc: Ssrc,
    map: RtpMap,
    clock: Clock,
    reports: Reports,
    outbox: Outbox,
    peers: Peers,
    phase: Phase,
    stats: SenderStats,
}

impl Sender {
    /// The most receivers that a sender listens to. Feedback from another is ignored until one of
    /// these has gone.
    pub const MAX_RECEIVERS: usize = 32;
}

impl<C: Content> Sender<C> {
    fn carrying(content: C, seed: u64, map: RtpMap, frame_rate: FrameRate, outbox: Outbox) -> Self {
        Self {
            content,
            ssrc: Ssrc::from_seed(seed),
            map,
            clock: Clock::new(frame_rate, Ticks((scramble(seed) >> 32) as i64)),
            reports: Reports::default(),
            outbox,
            peers: Peers::default(),
            phase: Phase::Sending,
            stats: SenderStats::default(),
        }
    }

    fn wire_bytes(&self) -> u64 {
        self.stats.bytes + self.stats.packets * UDP_IP_BYTES as u64
    }

    /// The next datagram whose time has come. Call it until it returns `None`.
    pub fn poll_transmit(&mut self, now: Duration) -> Option<Transmit> {
        if self.group_deadline().is_some_and(|deadline| deadline <= now) {
            self.close_group(now);
        }
        let transmit = self.poll_packet(now).or_else(|| self.poll_report(now))?;
        self.stats.packets += 1;
        self.stats.bytes += transmit.data.len() as u64;
        Some(transmit)
    }

    fn poll_packet(&mut self, now: Duration) -> Option<Transmit> {
        let queued = self.outbox.poll(now)?;
        self.reports.count(&queued.packet);
        if matches!(queued.origin, Some((_, 0))) {
            self.clock.depart(now, &queued.packet);
        }
        Some(queued.into_transmit(&self.map))
    }

    fn group_deadline(&self) -> Option<Duration> {
        self.content.encoding()?.group_deadline()
    }

    fn close_group(&mut self, now: Duration) {
        if let Some(encoding) = self.content.encoding_mut() {
            encoding.close_group(now, &mut self.outbox);
        }
    }

    fn next_report(&self) -> Option<Duration> {
        match self.phase {
            Phase::Finishing(since) if self.outbox.next_due().is_none() => Some(since),
            Phase::Sending | Phase::Finishing(_) => self.reports.next(),
            Phase::Finished => None,
        }
    }

    fn poll_report(&mut self, now: Duration) -> Option<Transmit> {
        self.next_report().filter(|time| *time <= now)?;
        let mut messages: Vec<_> = self.peers.clock_echoes(now).collect();
        let is_last = self.phase != Phase::Sending && self.outbox.next_due().is_none();
        let streams = self.reports.take(now, self.ssrc, self.clock.timestamp(now), is_last);
        if is_last {
            messages.extend(streams.iter().map(|info| Message::Bye(info.stream)));
            self.phase = Phase::Finished;
        }
        let data = rtcp::write(self.ssrc, now, &streams, &messages);
        if let Some(encoding) = self.content.encoding_mut() {
            encoding.coder.encoder.charge(8 * (UDP_IP_BYTES + data.len()) as u64);
        }
        Some(Transmit { data, kind: PacketKind::Control, to: None, header_bytes: 0, origin: None })
    }

    /// When there will next be a datagram to poll, unless a picture or feedback comes first.
    pub fn poll_timeout(&self) -> Option<Duration> {
        self.outbox
            .next_due()
            .into_iter()
            .chain(self.next_report())
            .chain(self.group_deadline())
            .min()
    }

    /// Ends the stream. What is queued still goes out, then an RTCP goodbye, and after that
    /// [`poll_timeout`](Self::poll_timeout) returns `None`. Further pictures are refused.
    pub fn finish(&mut self, now: Duration) {
        if self.phase == Phase::Sending {
            self.close_group(now);
            // One interval on, the goodbye cannot overtake the last picture on another port.
            self.phase = Phase::Finishing(now + self.clock.nominal_interval());
        }
    }

    /// The worst of the paths that reports are coming back from, with its loss and round trip.
    pub fn path(&self, now: Duration) -> Option<PathEstimate> {
        self.peers.worst_path(now)
    }

    /// The delay that the scheme adds to every picture. Only [`Scheme::Pet`](super::Scheme::Pet)
    /// adds any to pictures that are coded here. For a stored stream it is the most so far.
    pub fn added_delay(&self) -> Duration {
        self.content.added_delay()
    }

    /// The payload type of the periodic stream, which a session description has to name.
    pub fn payload_type(&self) -> u8 {
        self.map.payload_type(Stream::Periodic)
    }

    /// The totals so far.
    pub fn stats(&self) -> SenderStats {
        self.stats
    }
}
