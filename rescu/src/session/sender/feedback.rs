//! What a sender does with RTCP from its receivers.

use std::time::Duration;

use super::{Content, PeerId, Phase, Sender};
use crate::rtp::rtcp::{self, Heard, Message};
use crate::rtp::{NackTiming, Packet, Ssrc, Stream};
use crate::session::congestion::Sending;

impl<C: Content> Sender<C> {
    /// Takes an RTCP datagram from a receiver. One that is malformed, or says nothing about this
    /// sender's streams, is counted and ignored.
    ///
    /// Returns whether it was used.
    pub fn handle_feedback(&mut self, now: Duration, from: PeerId, datagram: &[u8]) -> bool {
        let parsed = rtcp::parse(datagram).ok().zip(rtcp::author(datagram));
        let used =
            parsed.is_some_and(|(messages, author)| self.act_on(now, from, author, &messages));
        self.stats.ignored_feedback += u64::from(!used);
        used
    }

    fn act_on(&mut self, now: Duration, from: PeerId, author: Ssrc, messages: &[Message]) -> bool {
        if messages.contains(&Message::Bye(author)) {
            return self.peers.part(from, author);
        }
        let ssrc = self.ssrc;
        let block = |message: &Message| match message {
            Message::Reception(block) => Stream::ALL
                .into_iter()
                .find(|stream| ssrc.of(*stream) == block.stream)
                .map(|stream| (stream, *block)),
            _ => None,
        };
        let blocks: Vec<_> = messages.iter().filter_map(block).collect();
        let concerns_us = |message: &&Message| message.media().is_none_or(|media| media == ssrc);
        let is_request = |message: &Message| message.media() == Some(ssrc);
        if self.phase == Phase::Finished || blocks.is_empty() && !messages.iter().any(is_request) {
            return false;
        }
        let wire_bytes = self.wire_bytes();
        let sending =
            self.content.encoding().map(|it| Sending { wire_bytes, full: it.budget.full() });
        let Some(peer) = self.peers.hear(now, from, author) else {
            return false;
        };

        let survey = messages.iter().filter(concerns_us).find_map(|message| match message {
            Message::Survey { survey, .. } => Some(*survey),
            _ => None,
        });
        if !blocks.is_empty() {
            peer.report(now, &blocks, survey, sending, &self.clock);
        }
        let (round_trip, interval) = (peer.path.round_trip(), self.clock.interval());
        let clock = messages.iter().find_map(|message| match *message {
            Message::Clock { time, .. } => Some(Heard { sent: time, at: now }),
            _ => None,
        });
        self.reports.hear(clock.is_some() && peer.clock.is_none());
        peer.clock = clock.or(peer.clock);

        // A stored stream cannot answer a request.
        let Some(encoding) = self.content.encoding_mut() else {
            return true;
        };
        for message in messages.iter().filter(concerns_us) {
            match *message {
                Message::Nack { ref sequences, .. }
                    if encoding.rules.nack != NackTiming::Never && !encoding.pausing =>
                {
                    for &sequence in sequences {
                        let Some(packet) =
                            encoding.history.request(now, from, round_trip, sequence)
                        else {
                            continue;
                        };
                        let bytes = packet.wire_bytes() + Packet::RETRANSMISSION_BYTES;
                        let Some(number) = peer.admit_retransmission(bytes) else {
                            break;
                        };
                        let packet = packet.retransmission(number);
                        self.outbox.resend(now, encoding.budget.limit(), from, packet);
                        encoding.coder.encoder.charge(8 * bytes as u64);
                        self.stats.retransmissions += 1;
                    }
                }
                Message::PictureLoss { .. } => {
                    let window =
                        interval * u32::from(encoding.rules.cascade) * encoding.rules.ptdd.get();
                    encoding.coder.replenisher.picture_lost(now, round_trip, interval, window);
                }
                Message::FullIntra { command, .. } => {
                    if peer.last_intra_command.replace(command) == Some(command) {
                        encoding.coder.replenisher.command_repeated(now, round_trip);
                    } else {
                        encoding.coder.replenisher.intra_commanded(now);
                    }
                }
                Message::Damage { picture, ref macroblocks, .. } => {
                    encoding.coder.tracker.report(picture, macroblocks)
                }
                _ => {}
            }
        }
        true
    }
}
