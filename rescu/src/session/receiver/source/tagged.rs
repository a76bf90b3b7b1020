//! The packets of one of our senders.

use std::time::Duration;

use super::{Fit, Incoming};
use crate::fec::Blocks;
use crate::repair::{Fragment, Heading};
use crate::rtp::{Malformed, Packet, Sequence, Stream};
use crate::session::ReceiverStats;
use crate::session::receiver::event::{PacketFate, Route};
use crate::session::receiver::losses::Losses;
use crate::session::receiver::tags::Tags;

pub(super) struct Tagged {
    tags: Tags,
    pub blocks: Blocks,
    /// Whether its pictures come inside priority-encoded packets, which are then the ones counted.
    bundled: bool,
    /// A recent sequence number of each of the two media streams, to widen others by.
    sequences: [Sequence; 2],
}

impl Tagged {
    pub fn new(tags: Tags) -> Self {
        Self { tags, blocks: Blocks::default(), bundled: false, sequences: [Sequence(0); 2] }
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
        if !stream.decoder.wants(heading.number, heading.periodic) {
            if packet.stream != Stream::Parity {
                let route = Route::by_wire(packet.stream.is_media());
                stream.count(heading, packet.first_sequence(), route, PacketFate::TooLate, stats);
            }
            return Ok(Fit::Past);
        }

        let first_sending = packet.stream.is_media();
        let mut original =
            (packet.stream == Stream::Retransmission).then(|| packet.original()).transpose()?;
        if let Some(Packet { sequence, .. }) = &mut original {
            *sequence =
                self.tags.original_sequence(tag, *sequence, |it| stream.losses.is_missing(it));
        }
        let (packet, format) = (original.as_ref().unwrap_or(packet), stream.format);
        let parse = |packet: &Packet| format.parse(&packet.payload, true);
        let media = packet.stream.is_media().then(|| parse(packet)).transpose()?;
        if let Some(piece) = media.as_ref().filter(|_| first_sending && tag.periodic) {
            if self.tags.learn_shift(tag, packet.sequence, format.begins_picture(piece)) {
                stream.losses = Losses::default();
            }
            self.tags.known_shift().into_iter().for_each(|it| self.blocks.set_periodic_shift(it));
        }
        let restored = self.blocks.add(heading.number, packet)?;

        stream.losses.border(now, heading.number, self.tags.sequence_before(tag));
        self.tags.follow(tag, timestamp, heading.number);
        stream.obey(self.tags.terms().unwrap_or(tag.terms));
        if first_sending {
            stream.playout.observe(now, timestamp, Some(heading.number));
        }

        let mut fit = Fit::Past;
        let media = media.map(|piece| Ok((packet, piece, Route::by_wire(first_sending))));
        let restored = restored.iter().map(|packet| Ok((packet, parse(packet)?, Route::Parity)));
        for item in media.into_iter().chain(restored) {
            let (packet, piece, route) = item?;
            let syntax = heading.syntax.or_else(|| {
                self.tags.syntax(tag, heading.number, stream.vet(heading.number, &piece))
            });
            if stream.refusal.is_some() {
                return Err(Malformed);
            }
            // A slice of unknown size is as good as lost, and may be asked for again.
            if syntax.is_none() {
                (fit, stream.last_current) = (Fit::Current, stream.last_current.max(now));
                continue;
            }
            if heading.periodic {
                stream.losses.arrived(now, packet.sequence, route == Route::FirstSending);
            }
            let sequence = &mut self.sequences[usize::from(heading.periodic)];
            *sequence = sequence.nearest(packet.sequence);
            let fragment = Fragment { sequence: *sequence, marker: packet.marker, piece };
            let heading = Heading { syntax, ..heading };
            fit = fit.min(stream.insert((now, timestamp), heading, fragment, route, stats)?);
        }
        Ok(fit)
    }
}
