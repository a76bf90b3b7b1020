//! Everything that a receiver knows of one run of one sender.

mod stock;
mod tagged;

use std::time::Duration;

use rescu_codec::{Format, Piece, Syntax};

use super::event::{EventKind, PacketEvent, PacketFate, Route};
use super::feedback::Feedback;
use super::losses::Losses;
use super::playout::{Playout, Tick};
use super::tags::Tags;
use super::{ReceiverConfig, ReceiverStats};
use crate::repair::{Arrival, Depth, Fragment, Heading, Journal, RepairingDecoder, Screen};
use crate::rtp::rtcp::Message;
use crate::rtp::{
    DamageFeedback, Malformed, NackTiming, Packet, PayloadFormat, Ssrc, Terms, Ticks,
};
use crate::session::{Cascade, Schedule};
use crate::stream::DecodeError;
use crate::units::PictureNumber;
use stock::Stock;
use tagged::Tagged;

/// What is assumed of a sender whose packets have no tag.
const STOCK_TERMS: Terms = Terms {
    cascade: Cascade::MAX.0,
    kept: 1,
    nack: NackTiming::AtOnce,
    damage: DamageFeedback::PictureLoss,
};

/// How a packet relates to a source, the closest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// It adds to a picture that has yet to be shown.
    Current,
    /// The source's own, but no sign that the source is going on.
    Past,
    Foreign,
}

/// How a source's packets are sorted into pictures.
enum Dialect {
    Tagged(Box<Tagged>),
    Stock(Stock),
}

pub(super) struct Source {
    dialect: Dialect,
    pub stream: Incoming,
}

/// What is the same for every sender, once a packet's picture is known.
pub(super) struct Incoming {
    pub playout: Playout,
    pub feedback: Feedback,
    pub refusal: Option<DecodeError>,
    sender: Ssrc,
    format: PayloadFormat,
    any_size: bool,
    /// From the newest picture.
    terms: Terms,
    cascade: Option<Cascade>,
    decoder: RepairingDecoder,
    losses: Losses,
    /// When the source took over, or a packet last added to a picture that had yet to be shown.
    last_current: Duration,
    said_goodbye: bool,
    /// The events that the receiver has yet to take, if it is watched.
    notes: Option<Vec<EventKind>>,
}

impl Source {
    pub fn scheduled(schedule: Schedule, config: &ReceiverConfig) -> Self {
        let format = PayloadFormat::of(schedule.syntax.codec());
        let playout = Playout::agreed(schedule, config.playout_delay);
        let dialect = Dialect::Tagged(Box::new(Tagged::new(Tags::agreed(&schedule))));
        let mut source = Self::new(dialect, schedule.sender, format, playout, config);
        source.stream.losses = Losses::starting_at(schedule.first_sequence);
        source.stream.any_size = true;
        source
    }

    /// The source of `first`, a packet that has yet to be handled, which takes over at `now`.
    pub fn following(
        arrived: Duration,
        first: &Packet,
        format: PayloadFormat,
        now: Duration,
        config: &ReceiverConfig,
    ) -> Self {
        // One lap up, so that a stock sender's earlier pictures get numbers too.
        let timestamp = Ticks(i64::from(first.timestamp) + (1 << 32));
        let number = first.tag.map(|tag| PictureNumber::new(tag.picture.into()));
        let playout = Playout::found(arrived, timestamp, number, config.playout_delay);
        let dialect = match first.tag {
            Some(tag) => {
                Dialect::Tagged(Box::new(Tagged::new(Tags::starting_at(tag.picture, tag.epoch))))
            }
            None => Dialect::Stock(Stock::new(first.payload_type, format, timestamp)),
        };
        let mut source = Self::new(dialect, first.sender, format, playout, config);
        source.stream.last_current = now;
        source
    }

    fn new(
        dialect: Dialect,
        sender: Ssrc,
        format: PayloadFormat,
        playout: Playout,
        config: &ReceiverConfig,
    ) -> Self {
        let depth = Depth { open: 0, kept: 1 };
        let mut stream = Incoming {
            playout,
            feedback: Feedback::new(config.seed, sender, matches!(dialect, Dialect::Tagged(_))),
            refusal: None,
            sender,
            format,
            any_size: config.any_size,
            terms: STOCK_TERMS,
            cascade: config.cascade,
            decoder: RepairingDecoder::new(depth, config.concealment, format.max_picture_bytes()),
            losses: Losses::default(),
            last_current: Duration::ZERO,
            said_goodbye: false,
            notes: config.events.then(Vec::new),
        };
        stream.decoder.journal = config.events.then(Journal::default);
        stream.obey(STOCK_TERMS);
        Self { dialect, stream }
    }

    pub fn is_tagged_h263_from(&self, sender: Ssrc) -> bool {
        matches!(self.dialect, Dialect::Tagged(_))
            && (self.stream.sender, self.stream.format) == (sender, PayloadFormat::Rfc4629)
    }

    pub fn last_current(&self) -> Duration {
        self.stream.last_current
    }

    pub fn is_finished(&self) -> bool {
        self.stream.said_goodbye && self.stream.playout.is_empty()
    }

    /// What has happened to packets since the last call, if the source is watched.
    pub fn take_notes(&mut self) -> Vec<EventKind> {
        let mut notes: Vec<_> = self.stream.losses.take_news().map(EventKind::Missing).collect();
        notes.reverse();
        notes.extend(self.stream.notes.iter_mut().flat_map(std::mem::take));
        notes
    }

    /// The same for what the decoder has done.
    pub fn take_journal(&mut self) -> Journal {
        self.stream.decoder.journal.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Takes the messages of an RTCP datagram, and tells whether any was from this source.
    pub fn handle_control(&mut self, now: Duration, messages: &[Message]) -> bool {
        let goodbye = messages.contains(&Message::Bye(self.stream.sender));
        self.stream.said_goodbye |= goodbye;
        self.stream.feedback.hear(now, messages) || goodbye
    }

    /// Counts a priority-encoded packet for the reports, and tells whether it is this source's.
    pub fn count_priority(&mut self, now: Duration, packet: &Packet) -> bool {
        match &mut self.dialect {
            Dialect::Tagged(tagged) => tagged.count_priority(now, packet, &mut self.stream),
            Dialect::Stock(_) => false,
        }
    }

    pub fn handle(
        &mut self,
        now: Duration,
        packet: &Packet,
        stats: &mut ReceiverStats,
    ) -> Result<Fit, Malformed> {
        match &mut self.dialect {
            Dialect::Tagged(tagged) => tagged.handle(now, packet, &mut self.stream, stats),
            Dialect::Stock(stock) => stock.handle(now, packet, &mut self.stream, stats),
        }
    }

    /// Updates the screen if a picture time has come, and tells when that was.
    pub fn show(&mut self, now: Duration, screen: &mut Option<Screen>) -> Option<(Tick, Duration)> {
        loop {
            let due = self.next_display()?;
            let mut tick = self.stream.playout.poll(now)?;
            tick.picture = tick.picture.filter(|&number| self.stream.decoder.show(number, screen));
            if tick.picture.is_some() {
                self.review(now);
            }
            // With no screen, not even the size is known yet.
            if let Some(screen) = screen {
                if tick.picture.is_none() {
                    screen.repeat();
                }
                return Some((tick, due));
            }
        }
    }

    /// Lets go of what has left the cascade, and asks for help with what left it damaged.
    fn review(&mut self, now: Duration) {
        let Incoming { decoder, losses, playout, feedback, terms, .. } = &mut self.stream;
        let expired = decoder.horizon().is_some_and(|horizon| losses.expire(horizon));
        feedback.review(now, terms.damage, decoder, playout.interval());
        match &mut self.dialect {
            Dialect::Tagged(tagged) => {
                tagged.blocks.retain(|it, periodic| decoder.wants(it, periodic))
            }
            // Without tags, a gap may hide more than the damage shows.
            Dialect::Stock(_) if expired => feedback.picture_lost(now, playout.interval()),
            Dialect::Stock(_) => {}
        }
    }

    pub fn poll_feedback(&mut self, now: Duration, stats: &mut ReceiverStats) -> Option<Vec<u8>> {
        self.next_feedback().filter(|time| *time <= now)?;
        let covered = match &self.dialect {
            Dialect::Tagged(tagged) => tagged.covered(),
            Dialect::Stock(_) => Vec::new(),
        };
        let Incoming { losses, playout, feedback, terms, notes, .. } = &mut self.stream;
        let nacks = losses.request(now, terms.nack, feedback.patience(), &covered);
        if let Some(notes) = notes {
            notes.extend(nacks.iter().copied().map(EventKind::Requested));
        }
        feedback.poll(now, playout.interval(), nacks, stats)
    }

    pub fn next_display(&self) -> Option<Duration> {
        let playing = self.stream.playout.is_agreed() || !self.is_finished();
        self.stream.playout.next().filter(|_| playing).map(|(_, time)| time)
    }

    fn next_feedback(&self) -> Option<Duration> {
        let Incoming { losses, feedback, terms, said_goodbye, .. } = &self.stream;
        feedback
            .next(losses.next_request(terms.nack, feedback.patience()))
            .filter(|_| !said_goodbye)
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        self.next_display().into_iter().chain(self.next_feedback()).min()
    }
}

impl Incoming {
    fn obey(&mut self, terms: Terms) {
        let open = self.cascade.map_or(terms.cascade, |cascade| cascade.0);
        (self.terms, self.decoder.depth) =
            (terms, Depth { open: open.into(), kept: terms.kept.into() });
    }

    /// Counts a packet that uses up a sequence number but holds no video: padding, a keep-alive, or
    /// another payload type.
    fn pass(&mut self, now: Duration, packet: &Packet) {
        self.feedback.count_filler(now, packet);
        self.losses.arrived(now, packet.sequence, true);
    }

    /// The syntax that a piece announces, if it is one that may be shown. One that may not bars all
    /// packets until the next that may.
    fn vet(&mut self, number: PictureNumber, piece: &Piece) -> Option<Syntax> {
        let verdict = match self.format.announcement(piece)? {
            Ok(syntax) if self.any_size || Format::try_from(syntax.size()).is_ok() => Ok(syntax),
            Ok(syntax) => Err(DecodeError::OtherSize(syntax.size())),
            Err(cause) => Err(DecodeError::Refused { number, cause }),
        };
        self.refusal = verdict.clone().err();
        verdict.ok()
    }

    /// Gives the decoder a fragment of the picture at `timestamp`.
    fn insert(
        &mut self,
        (now, timestamp): (Duration, Ticks),
        heading: Heading,
        fragment: Fragment,
        route: Route,
        stats: &mut ReceiverStats,
    ) -> Result<Fit, Malformed> {
        let sequence = fragment.sequence.wrapped();
        let (fit, fate) = match self.decoder.insert(heading, fragment) {
            Arrival::InTime => {
                self.last_current = self.last_current.max(now);
                self.playout.expect(now, timestamp, heading.number);
                // The decoder is not told of a picture time at which it had nothing to show.
                let fate = match (self.playout.has_passed(timestamp), heading.periodic) {
                    (false, _) => PacketFate::InTime,
                    (true, true) => PacketFate::Late,
                    (true, false) => PacketFate::TooLate,
                };
                (Fit::Current, fate)
            }
            Arrival::Late => (Fit::Past, PacketFate::Late),
            Arrival::TooLate => (Fit::Past, PacketFate::TooLate),
            Arrival::Duplicate => (Fit::Past, PacketFate::Duplicate),
            Arrival::Excess => return Err(Malformed::Excess),
        };
        self.count(heading, sequence, route, fate, stats);
        Ok(fit)
    }

    fn count(
        &mut self,
        Heading { number: picture, periodic, .. }: Heading,
        sequence: u16,
        route: Route,
        fate: PacketFate,
        stats: &mut ReceiverStats,
    ) {
        match fate {
            PacketFate::InTime => stats.repaired_in_time += u64::from(route != Route::FirstSending),
            PacketFate::Late => stats.repaired_late += 1,
            PacketFate::TooLate => stats.too_late += 1,
            PacketFate::Duplicate => stats.duplicates += 1,
        }
        if let Some(notes) = &mut self.notes {
            notes.push(EventKind::Packet(PacketEvent { picture, periodic, sequence, route, fate }));
        }
    }
}
