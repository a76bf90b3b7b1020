//! The receiver of our own codecs: it chooses the source to follow, and shows its pictures.

use std::time::Duration;

use rescu_codec::Codec;

use super::candidates::{Held, Newcomer, Probation, Verdict};
use super::feedback::Feedback;
use super::lender::Lender;
use super::source::{Fit, Source};
use super::watch::Watch;
use super::{Event, EventKind, Intake, ReceiverConfig, ReceiverStats, Shown, priority};
use crate::pet;
use crate::repair::Screen;
use crate::rtp::rtcp::Message;
use crate::rtp::{Malformed, Packet, RtpMap, Stream};
use crate::stream::StreamFilter;

/// How long the current source must have brought nothing new before another may take its place.
const PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Player {
    config: ReceiverConfig,
    pub source: Option<Source>,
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
}

impl Player {
    pub fn new(config: ReceiverConfig) -> Self {
        Self {
            source: config.schedule.map(|schedule| Source::scheduled(schedule, &config)),
            screen: config.schedule.map(|schedule| Screen::new(schedule.syntax)),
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

    pub fn poll_event(&mut self) -> Option<Event> {
        self.watch.as_mut()?.events.pop_front()
    }

    fn collect_events(&mut self, now: Duration) {
        if let (Some(watch), Some(source)) = (&mut self.watch, &mut self.source) {
            watch.collect(now, source);
        }
    }
}

impl Intake for Player {
    fn handle_media(&mut self, now: Duration, datagram: &[u8]) -> Result<bool, Malformed> {
        let usual = RtpMap::usual();
        let maps = self.config.map.as_ref().map_or(&usual[..], std::slice::from_ref);
        let is_current = self.admit(now, Packet::parse_mapped(datagram, maps)?);
        self.collect_events(now);
        is_current
    }

    fn handle_control(&mut self, now: Duration, messages: &[Message]) -> bool {
        let is_current = self.source.as_mut().is_some_and(|it| it.handle_control(now, messages));
        self.collect_events(now);
        is_current
    }

    fn poll_feedback(&mut self, now: Duration) -> Option<Vec<u8>> {
        let datagram = self.source.as_mut()?.poll_feedback(now, &mut self.stats);
        self.collect_events(now);
        datagram
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.source.as_ref()?.poll_timeout().into_iter().chain(self.outgoing_display()).min()
    }

    fn is_finished(&self) -> bool {
        self.source.as_ref().is_some_and(Source::is_finished)
    }

    fn feedback(&self) -> Option<&Feedback> {
        Some(&self.source.as_ref()?.stream.feedback)
    }

    fn stats(&self) -> ReceiverStats {
        self.stats
    }

    fn stats_mut(&mut self) -> &mut ReceiverStats {
        &mut self.stats
    }
}
