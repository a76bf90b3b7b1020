//! The packets of a sender that is not ours.

use std::time::Duration;

use super::{Fit, Incoming};
use crate::repair::Heading;
use crate::rtp::{Malformed, Packet, PayloadFormat, Ssrc, Ticks};
use crate::session::ReceiverStats;
use crate::session::receiver::event::Route;
use crate::session::receiver::framer::{Framed, Framer, number};
use crate::session::receiver::losses::Losses;
use crate::units::PictureNumber;

pub(super) struct Stock {
    payload_type: u8,
    /// The SSRC and the payload type of its retransmissions, once one has been recognised.
    retransmissions: Option<(Ssrc, u8)>,
    framer: Framer,
}

impl Stock {
    pub fn new(payload_type: u8, format: PayloadFormat, origin: Ticks) -> Self {
        Self { payload_type, retransmissions: None, framer: Framer::new(format, origin) }
    }

    /// The packet inside an RFC 4588 retransmission. With no signalling, the first is known by being
    /// a packet that is missing (5.3).
    fn original(&mut self, packet: &Packet, stream: &Incoming) -> Option<Packet> {
        let is_dynamic = packet.format.is_none() && packet.may_be_video();
        let name = (packet.sender, packet.payload_type);
        let original =
            (is_dynamic && name.1 != self.payload_type).then(|| packet.original())?.ok()?;
        let answers = stream.losses.is_missing(original.sequence)
            && self.framer.fits(original.sequence, original.timestamp)
            && stream.format.parse(&original.payload, false).is_ok();
        if answers {
            self.retransmissions = Some(name);
        }
        (self.retransmissions == Some(name)).then_some(original)
    }

    pub fn handle(
        &mut self,
        now: Duration,
        packet: &Packet,
        stream: &mut Incoming,
        stats: &mut ReceiverStats,
    ) -> Result<Fit, Malformed> {
        let plain = packet.tag.map(|_| packet.clone().untagged());
        let packet = plain.as_ref().unwrap_or(packet);
        let original = self.original(packet, stream);
        let first_sending = original.is_none();
        if first_sending && packet.sender != stream.sender {
            return Ok(Fit::Foreign);
        }
        let is_video = !first_sending || packet.payload_type == self.payload_type;
        let packet = original.as_ref().unwrap_or(packet);
        let piece = is_video.then(|| stream.format.parse(&packet.payload, false));
        let Some(Ok(piece)) = piece else {
            // Whatever it is, to ask for it again would not help.
            stream.pass(now, packet);
            let framed = self.framer.pass(packet.sequence);
            self.apply(now, framed, first_sending, stream, stats)?;
            return match piece {
                Some(Err(fault)) if !packet.payload.is_empty() => Err(fault),
                _ => Ok(Fit::Past),
            };
        };

        let Some(framed) = self.framer.place(now, packet, piece) else {
            return Ok(Fit::Foreign);
        };
        if framed.is_renumbered {
            stream.losses = Losses::default();
        }
        let first = framed.fragments[0].0;
        stream.losses.arrived(now, packet.sequence, first_sending);
        stream.losses.border(now, PictureNumber::new(number(first).get() + 1), packet.sequence);
        if first_sending {
            stream.feedback.count(now, packet, first);
            // Only the first picture of a packet tells how long the way is.
            for (time, _) in framed.fragments.iter().filter(|(time, _)| *time >= first) {
                stream.playout.observe(now + (*time - first).duration(), *time, None);
            }
        }
        self.apply(now, framed, first_sending, stream, stats)
    }

    fn apply(
        &self,
        now: Duration,
        framed: Framed,
        first_sending: bool,
        stream: &mut Incoming,
        stats: &mut ReceiverStats,
    ) -> Result<Fit, Malformed> {
        let (mut fit, route) = (Fit::Past, Route::by_wire(first_sending));
        for (time, fragment) in framed.fragments {
            let number = number(time);
            let syntax = stream.vet(number, &fragment.piece);
            let heading =
                Heading { number, basis: self.framer.basis(number), periodic: true, syntax };
            if stream.refusal.is_some() {
                return Err(Malformed::Refused);
            } else if fragment.piece.bits.is_empty() {
                stream.decoder.fill(number, fragment);
            } else {
                fit = fit.min(stream.insert((now, time), heading, fragment, route, stats)?);
            }
        }
        framed.ends.into_iter().for_each(|(number, last)| stream.decoder.close(number, last));
        framed.bases.into_iter().for_each(|(number, basis)| stream.decoder.rebase(number, basis));
        Ok(fit)
    }
}
