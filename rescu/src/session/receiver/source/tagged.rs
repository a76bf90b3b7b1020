//! The packets of one of our senders.

use std::time::Duration;

use rescu_codec::Piece;

use super::{Fit, Incoming};
use crate::fec::Blocks;
use crate::fec::sliding::{Restorer, is_sliding};
use crate::repair::{Fragment, Heading};
use crate::rtp::{Malformed, Packet, Sequence, Stream, Tag};
use crate::session::ReceiverStats;
use crate::session::receiver::event::{PacketFate, Route};
use crate::session::receiver::tags::Tags;

pub(super) struct Tagged {
    tags: Tags,
    pub blocks: Blocks,
    restorer: Restorer,
    /// Whether its pictures come inside priority-encoded packets, which are then the ones counted.
    bundled: bool,
    /// A recent sequence number of each of the two media streams, to widen others by.
    sequences: [Sequence; 2],
}

impl Tagged {
    pub fn new(tags: Tags) -> Self {
        Self {
            tags,
            blocks: Blocks::default(),
            restorer: Restorer::default(),
            bundled: false,
            sequences: [Sequence(0); 2],
        }
    }

    /// Missing periodic packets that parity will restore once the others have arrived.
    pub fn covered(&self) -> Vec<u16> {
        self.blocks.covered().into_iter().chain(self.restorer.covered()).collect()
    }

    pub fn count_priority(
        &mut self,
        now: Duration,
        packet: &Packet,
        stream: &mut Incoming,
    ) -> bool {
        let timestamp = stream.playout.place(now, packet.timestamp);
        let Some(timestamp) = timestamp.filter(|_| packet.sender == stream.sender) else {
            return false;
        };
        self.bundled = true;
        stream.feedback.count(now, packet, timestamp);
        true
    }

    pub fn handle(
        &mut self,
        now: Duration,
        packet: &Packet,
        stream: &mut Incoming,
        stats: &mut ReceiverStats,
    ) -> Result<Fit, Malformed> {
        if packet.sender != stream.sender {
            return Ok(Fit::Foreign);
        }
        let Some(tag) = packet.tag.filter(|_| packet.format == Some(stream.format)) else {
            // A relay may put padding or keep-alives of its own into the stream.
            if !packet.payload.is_empty() {
                return Ok(Fit::Foreign);
            }
            stream.pass(now, packet);
            return Ok(Fit::Past);
        };
        let placed = stream.playout.place(now, packet.timestamp).zip(self.tags.heading(tag));
        let Some((timestamp, heading)) = placed else {
            return Ok(Fit::Foreign);
        };
        if !self.bundled {
            stream.feedback.count(now, packet, timestamp);
        }
        let first_sending = packet.stream.is_media();
        let route = Route::by_wire(first_sending);
        let mut original =
            (packet.stream == Stream::Retransmission).then(|| packet.original()).transpose()?;
        if let Some(Packet { sequence, .. }) = &mut original {
            *sequence =
                self.tags.original_sequence(tag, *sequence, |it| stream.losses.is_missing(it));
        }
        let (packet, format) = (original.as_ref().unwrap_or(packet), stream.format);
        let media = packet.stream.is_media().then(|| format.parse(&packet.payload, true));
        let media = media.transpose()?;

        let (mut fit, mut restored) = (Fit::Past, Vec::new());
        if stream.decoder.wants(heading.number, heading.periodic) {
            if let Some(piece) = media.as_ref().filter(|_| first_sending && tag.periodic) {
                self.learn_shift(tag, packet.sequence, format.begins_picture(piece), stream);
            }
            if !is_sliding(packet) {
                restored = self.blocks.add(heading.number, packet)?;
            }
            stream.losses.border(now, heading.number, self.tags.sequence_before(tag));
            self.tags.follow(tag, timestamp, heading.number);
            stream.obey(self.tags.terms().unwrap_or(tag.terms));
            if first_sending {
                stream.playout.observe(now, timestamp, Some(heading.number));
            }
            if let Some(piece) = media {
                fit = self.accept(now, (packet, piece), route, stream, stats)?;
            }
        } else if media.is_some() {
            stream.count(heading, packet.sequence, route, PacketFate::TooLate, stats);
        }

        // What is too late for its own picture may still restore another's packets.
        let solved = self.slide(packet, tag, &restored)?;
        for packet in restored.iter().chain(&solved) {
            let piece = format.parse(&packet.payload, true)?;
            fit = fit.min(self.accept(now, (packet, piece), Route::Parity, stream, stats)?);
        }
        Ok(fit)
    }

    /// Learns what a relay adds to the sequence numbers, from a periodic packet's first sending.
    fn learn_shift(&mut self, tag: Tag, sequence: u16, begins: bool, stream: &mut Incoming) {
        if self.tags.learn_shift(tag, sequence, begins) {
            (stream.losses, self.restorer) = Default::default();
        }
        if let Some(shift) = self.tags.known_shift() {
            self.blocks.set_periodic_shift(shift);
        }
    }

    /// What sliding parity can restore with `packet`, and with those that its block has `restored`.
    fn slide(
        &mut self,
        packet: &Packet,
        tag: Tag,
        restored: &[Packet],
    ) -> Result<Vec<Packet>, Malformed> {
        let mut solved = match is_sliding(packet) {
            true => self.restorer.add_parity(packet, tag, self.tags.sequence_before(tag))?,
            false => Vec::new(),
        };
        for media in [packet].into_iter().chain(restored).filter(|it| it.stream.is_media()) {
            solved.extend(self.restorer.add_media(media, tag));
        }
        Ok(solved)
    }

    /// Passes on the piece of a media packet.
    fn accept(
        &mut self,
        now: Duration,
        (packet, piece): (&Packet, Piece),
        route: Route,
        stream: &mut Incoming,
        stats: &mut ReceiverStats,
    ) -> Result<Fit, Malformed> {
        let tag = packet.tag.ok_or(Malformed::Untagged)?;
        let placed = stream.playout.place(now, packet.timestamp).zip(self.tags.heading(tag));
        let Some((timestamp, heading)) = placed else {
            return Ok(Fit::Past);
        };
        let syntax = heading
            .syntax
            .or_else(|| self.tags.syntax(tag, heading.number, stream.vet(heading.number, &piece)));
        if stream.refusal.is_some() {
            return Err(Malformed::Refused);
        }
        // A slice of unknown size is as good as lost, and may be asked for again.
        if syntax.is_none() {
            stream.last_current = stream.last_current.max(now);
            return Ok(Fit::Current);
        }
        if heading.periodic {
            stream.losses.arrived(now, packet.sequence, route == Route::FirstSending);
        }
        let sequence = &mut self.sequences[usize::from(heading.periodic)];
        *sequence = sequence.nearest(packet.sequence);
        let fragment = Fragment { sequence: *sequence, marker: packet.marker, piece };
        let heading = Heading { syntax, ..heading };
        stream.insert((now, timestamp), heading, fragment, route, stats)
    }
}
