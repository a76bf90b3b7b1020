//! The ARMOR paper's pre-player: of a stored MPEG stream, it passes on only what can be played.
//!
//! It has no playout clock, since the player has one. A picture is passed on as soon as it is whole
//! and those before it have been passed on or given up.

mod assembler;

use std::time::Duration;

use super::event::PacketFate;
use super::feedback::Feedback;
use super::{Intake, ReceiverConfig, ReceiverStats, priority};
use crate::fec::Blocks;
use crate::pet;
use crate::plan::Kind;
use crate::rtp::rtcp::Message;
use crate::rtp::{
    Malformed, Packet, PayloadFormat, Reference, RtpMap, Sequence, Ssrc, Stream, Tag, Ticks, widen,
};
use crate::session::cadence::STALE;
use crate::units::PictureNumber;
use assembler::{Assembler, Heading};

/// How long a whole picture waits for the packets that it may have overtaken.
const REORDERING: Duration = Duration::from_millis(40);
/// How long a sender must have been silent before another may take its place. It is longer than the
/// time between its reports.
const SILENCE: Duration = Duration::from_secs(2);

/// An MPEG picture that has come whole, as have all that it predicts from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Playable {
    /// Its place in display order.
    pub number: PictureNumber,
    /// Its type.
    pub kind: Kind,
    /// When it is shown, on the sender's 90 kHz RTP clock.
    pub timestamp: u32,
    /// Its part of the stream. Those of all the pictures, one after another, are a stream too.
    pub data: Vec<u8>,
}

pub(super) struct PrePlayer {
    seed: u64,
    patience: Duration,
    source: Option<Run>,
    stats: ReceiverStats,
}

/// One run of one sender.
struct Run {
    sender: Ssrc,
    feedback: Feedback,
    groups: pet::Decoder,
    blocks: Blocks,
    assembler: Assembler,
    /// The picture that is latest in coding order, to widen others' counters by.
    newest: Option<Heading>,
    /// The last two I or P pictures that were passed on, the older first, as a decoder holds them.
    references: [Option<PictureNumber>; 2],
    last_heard: Duration,
    said_goodbye: bool,
}

impl PrePlayer {
    pub fn new(config: &ReceiverConfig) -> Self {
        Self {
            seed: config.seed,
            patience: REORDERING + config.playout_delay,
            source: None,
            stats: ReceiverStats::default(),
        }
    }

    pub fn poll(&mut self, now: Duration) -> Option<Playable> {
        let source = self.source.as_mut()?;
        loop {
            let picture = source.assembler.poll(now, self.patience)?;
            source.blocks.retain(|number, _| source.assembler.holds(number));
            let (kind, Heading { number, timestamp, .. }) = (picture.kind, picture.heading);
            if source.admit(kind, picture.heading) {
                return Some(Playable { number, kind, timestamp, data: picture.into_data() });
            }
        }
    }

    fn next_feedback(&self) -> Option<Duration> {
        self.source.as_ref().filter(|source| !source.said_goodbye)?.feedback.next(None)
    }

    fn next_picture(&self) -> Option<Duration> {
        self.source.as_ref()?.assembler.next_time(self.patience)
    }
}

impl Intake for PrePlayer {
    fn handle_control(&mut self, now: Duration, messages: &[Message]) -> bool {
        self.source.as_mut().is_some_and(|source| {
            let goodbye = messages.contains(&Message::Bye(source.sender));
            let is_heard = source.feedback.hear(now, messages) || goodbye;
            source.said_goodbye |= goodbye;
            source.last_heard = if is_heard { now } else { source.last_heard };
            is_heard
        })
    }

    fn handle_media(&mut self, now: Duration, datagram: &[u8]) -> Result<bool, Malformed> {
        let packet = Packet::parse_mapped(datagram, &[RtpMap::of(PayloadFormat::Rfc2250)])?;
        if packet.tag.is_none() {
            return Ok(false);
        }
        let is_finished = self.is_finished();
        let yields = |old: &mut Run| {
            old.sender != packet.sender && (is_finished || now >= old.last_heard + SILENCE)
        };
        self.stats.restarts += u64::from(self.source.take_if(yields).is_some());
        let source = self.source.get_or_insert_with(|| Run::new(packet.sender, self.seed));
        if source.sender != packet.sender {
            return Ok(false);
        }
        source.last_heard = now;
        source.feedback.count(now, &packet, Ticks::from(now).nearest(packet.timestamp));
        match packet.stream {
            Stream::Periodic | Stream::Parity => source.add(now, &packet, &mut self.stats)?,
            Stream::Priority => {
                for (time, packet) in priority::restore(&mut source.groups, now, &packet)? {
                    source.add(time, &packet, &mut self.stats)?;
                }
            }
            Stream::NonPeriodic | Stream::Retransmission => return Err(Malformed::Illegal),
        }
        Ok(true)
    }

    fn poll_feedback(&mut self, now: Duration) -> Option<Vec<u8>> {
        self.next_feedback().filter(|time| *time <= now)?;
        self.source.as_mut()?.feedback.poll(now, Duration::ZERO, Vec::new(), &mut self.stats)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.next_picture().into_iter().chain(self.next_feedback()).min()
    }

    fn is_finished(&self) -> bool {
        self.source.as_ref().is_some_and(|it| it.said_goodbye) && self.next_picture().is_none()
    }

    fn feedback(&self) -> Option<&Feedback> {
        Some(&self.source.as_ref()?.feedback)
    }

    fn stats(&self) -> ReceiverStats {
        self.stats
    }

    fn stats_mut(&mut self) -> &mut ReceiverStats {
        &mut self.stats
    }
}

impl Run {
    fn new(sender: Ssrc, seed: u64) -> Self {
        Self {
            sender,
            feedback: Feedback::new(seed, sender, true),
            groups: pet::Decoder::default(),
            blocks: Blocks::default(),
            assembler: Assembler::default(),
            newest: None,
            references: [None; 2],
            last_heard: Duration::ZERO,
            said_goodbye: false,
        }
    }

    /// Widens the counters of a packet's picture.
    fn heading(&mut self, tag: Tag, timestamp: u32) -> Result<Heading, Malformed> {
        let first = tag.sequence_before.wrapping_add(1);
        let (first, number) = match self.newest {
            None => (Sequence::from(first), tag.picture.into()),
            Some(newest) => {
                // An outage may hide more than half a lap of packets.
                let ahead = Ticks((timestamp.wrapping_sub(newest.timestamp) as i32).into());
                let near = newest.first + if ahead > STALE { 1 << 15 } else { 0 };
                (near.nearest(first), widen(tag.picture.into(), 16, newest.number.get() as i64))
            }
        };
        let number = PictureNumber::new(number.try_into().map_err(|_| Malformed::Inconsistent)?);
        let heading = Heading { first, number, reference: tag.reference, timestamp };
        self.newest = self.newest.filter(|newest| newest.first > first).or(Some(heading));
        Ok(heading)
    }

    /// Takes a media or parity packet.
    fn add(
        &mut self,
        now: Duration,
        packet: &Packet,
        stats: &mut ReceiverStats,
    ) -> Result<(), Malformed> {
        let heading = self.heading(packet.tag.ok_or(Malformed::Untagged)?, packet.timestamp)?;
        if packet.stream.is_media() {
            let fate = self.assembler.add(now, heading, packet)?;
            stats.duplicates += u64::from(fate == PacketFate::Duplicate);
            stats.too_late += u64::from(fate == PacketFate::TooLate);
        }
        if self.assembler.wants(heading) {
            for packet in self.blocks.add(heading.number, packet)? {
                let fate = self.assembler.add(now, heading, &packet)?;
                stats.repaired_in_time += u64::from(fate == PacketFate::InTime);
            }
        }
        Ok(())
    }

    /// Takes the next whole picture, and tells whether a decoder holds its references.
    fn admit(&mut self, kind: Kind, Heading { number, reference, .. }: Heading) -> bool {
        let [older, newer] = self.references;
        let is_named = |held: Option<PictureNumber>| {
            let distance = held.and_then(|held| number.get().checked_sub(held.get()));
            distance.map(Reference::at_distance) == Some(reference)
        };
        let is_playable = match kind {
            Kind::I => true,
            Kind::P => is_named(newer),
            // Of the pictures that are coded before it, only its own reference is shown after it.
            Kind::B => newer > Some(number) && (reference == Reference::Distant || is_named(older)),
        };
        if is_playable && kind != Kind::B {
            self.references = [newer, Some(number)];
        }
        is_playable
    }
}
