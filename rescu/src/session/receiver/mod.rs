//! The receiving end.

mod candidates;
mod config;
mod event;
mod feedback;
mod framer;
mod lender;
mod losses;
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

use rescu_codec::Codec;

pub use config::ReceiverConfig;
pub use event::{Delivery, Event, EventKind, PacketFate, Route};
pub use preplayer::Playable;
pub use shown::Shown;

use super::Schedule;
use crate::pet;
use crate::repair::Screen;
use crate::rtp::{Malformed, Packet, RtpMap, Stream, rtcp};
use crate::stream::{DecodeError, StreamFilter};
use crate::units::FrameRate;
use candidates::{Held, Newcomer, Probation, Verdict};
use feedback::Feedback;
use lender::Lender;
use preplayer::PrePlayer;
use source::{Fit, Source};
use watch::Watch;

/// How long the current source must have brought nothing new before another may take its place.
const PATIENCE: Duration = Duration::from_millis(500);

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
/// other software: H.261 by RFC 4587, and H.263 by RFC 4629 or RFC 2190. Nothing that arrives can make it fail: what it cannot use, it counts
/// in its [`stats`](Self::stats).
pub struct Receiver {
    config: ReceiverConfig,
    source: Option<Source>,
    probation: Option<Probation>,
    /// The source before, while it has pictures left to show.
    outgoing: Option<Source>,
    /// The packets of other sources since the current one last brought anything new.
    candidates: Held,
    lender: Lender,
    groups: pet::Decoder,
    screen: Option<Screen>,
    filter: Option<StreamFilter>,
    stats: ReceiverStats,
    watch: Option<Watch>,
    /// For stored MPEG. It takes the place of all the above.
    preplayer: Option<PrePlayer>,
}

impl Receiver {
    /// A receiver that has seen nothing yet.
    pub fn new(config: ReceiverConfig) -> Self {
        let schedule = config.schedule.filter(|_| !config.stored_mpeg);
        Self {
            preplayer: config.stored_mpeg.then(|| PrePlayer::new(&config)),
            source: schedule.map(|schedule| Source::scheduled(schedule, &config)),
            screen: schedule.map(|schedule| Screen::new(schedule.syntax)),
            filter: config.post_filter.then(StreamFilter::default),
            probation: None,
            outgoing: None,
            candidates: Held::default(),
            lender: Lender::default(),
            groups: pet::Decoder::default(),
            stats: ReceiverStats::default(),
            watch: config.events.then(Watch::default),
            config,
        }
    }

    /// Takes a datagram: RTP of any of the sender's streams, or RTCP.
    ///
    /// Returns whether it belongs to the source being played, whose address is where feedback
    /// should go.
    pub fn handle_packet(&mut self, now: Duration, datagram: &[u8]) -> bool {
        self.stats.packets += 1;
        self.stats.bytes += datagram.len() as u64;
        let outcome = if rtcp::is_rtcp(datagram) {
            rtcp::parse(datagram).map(|messages| match &mut self.preplayer {
                Some(preplayer) => preplayer.handle_control(now, &messages),
                None => self.source.as_mut().is_some_and(|it| it.handle_control(now, &messages)),
            })
        } else if let Some(preplayer) = &mut self.preplayer {
            preplayer.handle_rtp(now, datagram, &mut self.stats)
        } else {
            let usual = RtpMap::usual();
            let maps = self.config.map.as_ref().map_or(&usual[..], std::slice::from_ref);
            Packet::parse_mapped(datagram, maps).and_then(|packet| self.admit(now, packet))
        };
        match outcome {
            Ok(true) => {}
            Ok(false) => self.stats.stray += 1,
            Err(_) => self.stats.malformed += 1,
        }
        self.collect_events(now);
        outcome == Ok(true)
    }

    fn collect_events(&mut self, now: Duration) {
        if let (Some(watch), Some(source)) = (&mut self.watch, &mut self.source) {
            watch.collect(now, source);
        }
    }

    /// Sees to it that a bare packet has its picture's tag before it is played.
    fn admit(&mut self, now: Duration, packet: Packet) -> Result<bool, Malformed> {
        let map = self.config.map.unwrap_or(RtpMap::new(Codec::H263));
        let may_be_bare = packet.tag.is_none()
            && !packet.payload.is_empty()
            && (map.codec(), map.payload_type(Stream::Periodic))
                == (Codec::H263, packet.payload_type);
        if !may_be_bare {
            let waited = self.lender.learn(&packet);
            self.replay(waited);
            return self.handle_rtp(now, packet);
        }
        let is_known = self.probation.is_none()
            && self.source.as_ref().is_some_and(|source| source.is_tagged_h263_from(packet.sender));
        self.lender.lend(now, packet, is_known).map_or(Ok(true), |it| self.handle_rtp(now, it))
    }

    fn handle_rtp(&mut self, now: Duration, packet: Packet) -> Result<bool, Malformed> {
        if packet.stream == Stream::Priority {
            for (time, picture) in priority::restore(&mut self.groups, now, &packet)? {
                self.handle_rtp(time, picture)?;
            }
            return Ok(self
                .source
                .as_mut()
                .is_none_or(|source| source.count_priority(now, &packet)));
        }
        match self.probation.as_mut().map_or(Verdict::Pass, |it| it.examine(now, &packet)) {
            Verdict::Pass => return self.play(now, packet),
            Verdict::Wait => {}
            Verdict::Tagged(packets) => {
                self.probation = None;
                self.replay(packets);
            }
            Verdict::Stock(packets) => {
                (self.probation, self.source) = (None, None);
                self.candidates.clear();
                self.replay(packets);
            }
        }
        Ok(true)
    }

    fn replay(&mut self, packets: Vec<(Duration, Packet)>) {
        for (time, packet) in packets {
            self.stats.malformed += u64::from(self.handle_rtp(time, packet).is_err());
        }
    }

    fn play(&mut self, now: Duration, packet: Packet) -> Result<bool, Malformed> {
        let fit = match &mut self.source {
            Some(source) => source.handle(now, &packet, &mut self.stats)?,
            None => Fit::Foreign,
        };
        match fit {
            Fit::Current => self.candidates.clear(),
            Fit::Past if packet.payload.is_empty() => {}
            Fit::Past | Fit::Foreign => return Ok(self.consider(now, packet)? || fit == Fit::Past),
        }
        Ok(true)
    }

    /// Notes a packet that brings the current source nothing new, and starts afresh from such packets
    /// once it looks as if the sender has restarted.
    fn consider(&mut self, now: Duration, packet: Packet) -> Result<bool, Malformed> {
        if !packet.stream.is_media() || !packet.may_be_video() || self.config.schedule.is_some() {
            return Ok(false);
        }
        if let Some(format) = packet.format {
            format.parse(&packet.payload, packet.tag.is_some())?;
        }
        self.candidates.push(now, packet);
        let may_yield = |source: &Source| {
            let patience = PATIENCE + 2 * source.stream.playout.interval();
            (now >= source.last_current() + patience || source.is_finished())
                && self.candidates.is_moving()
        };
        if !self.source.as_ref().is_none_or(may_yield) {
            return Ok(false);
        }
        let Some(Newcomer { format, packets }) = self.candidates.take_newcomer() else {
            return Ok(false);
        };
        let (time, first) = &packets[0];
        let source = Source::following(*time, first, format, now, &self.config);
        if let Some(old) = self.source.replace(source) {
            self.stats.restarts += 1;
            self.outgoing = Some(old).filter(|old| !old.stream.playout.is_empty());
        }
        self.probation = first.tag.map(|_| Probation::new(first));
        self.replay(packets);
        Ok(true)
    }

    /// When the source before has its next picture, unless the current one's comes sooner.
    fn outgoing_display(&self) -> Option<Duration> {
        let time =
            self.outgoing.as_ref().filter(|old| !old.stream.playout.is_empty())?.next_display()?;
        self.source.as_ref()?.next_display().is_none_or(|next| time <= next).then_some(time)
    }

    /// The next picture whose time has come. Call it until it returns `None`.
    ///
    /// Display never waits: every picture time gives a picture, even when nothing arrived for it.
    pub fn poll_picture(&mut self, now: Duration) -> Option<Shown<'_>> {
        if self.outgoing_display().is_none() {
            self.outgoing = None;
        }
        let source = self.outgoing.as_mut().or(self.source.as_mut())?;
        let (tick, due) = source.show(now, &mut self.screen)?;
        if let Some(watch) = &mut self.watch {
            watch.collect_display(due, source);
            watch.add(due, EventKind::Shown(tick.picture));
        }
        let layers = self.watch.as_ref().map_or(&[][..], |watch| &watch.layers);
        let screen = self.screen.as_ref()?;
        let filtered = self.filter.as_mut().and_then(|filter| {
            match tick.picture {
                Some(_) => filter.apply(screen.syntax.codec(), screen.picture(), screen.quant),
                None => filter.carry_on(),
            }
            filter.picture()
        });
        Some(Shown { screen, filtered, tick, due, layers })
    }

    /// The next picture of a [stored MPEG stream](ReceiverConfig::with_stored_mpeg) that can be
    /// played, in coding order. Call it until it returns `None`.
    ///
    /// A picture that lacks packets is given up once a later one has been whole for 40 ms.
    pub fn poll_playable(&mut self, now: Duration) -> Option<Playable> {
        self.preplayer.as_mut()?.poll(now)
    }

    /// An RTCP datagram for the sender, if one is due.
    pub fn poll_feedback(&mut self, now: Duration) -> Option<Vec<u8>> {
        if let Some(preplayer) = &mut self.preplayer {
            return preplayer.poll_feedback(now, &mut self.stats);
        }
        let datagram = self.source.as_mut()?.poll_feedback(now, &mut self.stats);
        self.collect_events(now);
        datagram
    }

    /// The oldest event that has not been taken, if the receiver was made
    /// [with events](ReceiverConfig::with_events). It keeps the newest 16 384.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.watch.as_mut()?.events.pop_front()
    }

    /// When there will next be a picture or feedback to poll, unless a packet comes first.
    pub fn poll_timeout(&self) -> Option<Duration> {
        if let Some(preplayer) = &self.preplayer {
            return preplayer.poll_timeout();
        }
        self.source.as_ref()?.poll_timeout().into_iter().chain(self.outgoing_display()).min()
    }

    /// Moves the display times of the pictures that have not been shown yet. It has no effect on a
    /// receiver that was made without a schedule.
    pub fn set_schedule(&mut self, schedule: Schedule) {
        if let Some(source) = &mut self.source {
            source.stream.playout.reschedule(schedule);
        }
    }

    /// Sends a full intra request (FIR), as an application does that starts to record or forward.
    pub fn request_intra(&mut self, now: Duration) {
        if let Some(source) = &mut self.source {
            source.stream.feedback.request_intra(now);
        }
    }

    /// The sender's picture rate, once it is known.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.source.as_ref()?.stream.playout.frame_rate()
    }

    /// The round-trip time, once the sender has answered a report.
    pub fn round_trip(&self) -> Option<Duration> {
        self.feedback()?.round_trip()
    }

    fn feedback(&self) -> Option<&Feedback> {
        let own = self.source.as_ref().map(|source| &source.stream.feedback);
        own.or_else(|| self.preplayer.as_ref()?.feedback())
    }

    /// Why the source's pictures are not being shown, if they are of a kind that this receiver does
    /// not take: they use an annex of H.263 that is not supported, or have a size that it was not
    /// [told to expect](ReceiverConfig::with_any_size).
    pub fn refusal(&self) -> Option<DecodeError> {
        self.source.as_ref()?.stream.refusal.clone()
    }

    /// Whether the sender has said goodbye and all its pictures have been shown.
    pub fn is_finished(&self) -> bool {
        self.source.as_ref().is_some_and(Source::is_finished)
            || self.preplayer.as_ref().is_some_and(PrePlayer::is_finished)
    }

    /// The totals so far.
    pub fn stats(&self) -> ReceiverStats {
        ReceiverStats { lost: self.feedback().map_or(0, Feedback::lost), ..self.stats }
    }
}
