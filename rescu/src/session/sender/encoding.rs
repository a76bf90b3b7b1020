//! A sender that codes the pictures that it is given.

use std::time::Duration;

use rescu_codec::{CodecError, Picture, Size, Syntax};

use super::budget::Budget;
use super::coder::{Coder, Room};
use super::history::History;
use super::outbox::Outbox;
use super::pacer::Pacer;
use super::priority::Bundler;
use super::protector::{Protector, leave_bare};
use super::{Content, Phase, Sealed, Sender, SenderConfig, SentPicture, config};
use crate::plan::Kind;
use crate::rtp::{NackTiming, Packet, PayloadFormat, Reference, Sequence, Stream, Tag};
use crate::session::Schedule;
use crate::session::control::{Controller, Situation};
use crate::session::scheme::{ParityRule, Rules, Scheme};
use crate::stream::{EncodeError, EncodedPicture, Encoder, Rate};
use crate::units::{ConfigError, FrameRate, PictureNumber};

/// If the application stops polling, the oldest packets go.
const MAX_QUEUED: usize = 16_384;

/// The [`Content`] of a [`Sender`] that codes pictures in H.261 or H.263.
pub struct Encoding {
    /// With the rate, frame rate and size that are in force.
    config: SenderConfig,
    /// The tags' count of changes of size, and whether any receiver may know of the latest.
    epoch: (u8, bool),
    first_sequence: Sequence,
    first_frame_rate: FrameRate,
    pub(super) rules: Rules,
    controller: Box<dyn Controller>,
    pub(super) coder: Coder,
    pub(super) budget: Budget,
    /// Under priority encoding, every picture goes through it on its way to the outbox.
    bundler: Option<Bundler>,
    pub(super) history: History,
    protector: Protector,
    /// Nothing is retransmitted until the next picture.
    pub(super) pausing: bool,
}

impl Content for Encoding {}

impl Sealed for Encoding {
    fn encoding(&self) -> Option<&Encoding> {
        Some(self)
    }

    fn encoding_mut(&mut self) -> Option<&mut Encoding> {
        Some(self)
    }

    fn added_delay(&self) -> Duration {
        self.bundler.as_ref().map_or(Duration::ZERO, Bundler::added_delay)
    }
}

impl Encoding {
    fn room(&self, time: Duration, packet_size: usize) -> Room {
        let (payload_bytes, picture_bits) = match &self.bundler {
            Some(bundler) => (Bundler::PAYLOAD_BYTES, Some(bundler.max_picture_bits())),
            None => (config::media_payload_limit(packet_size, &self.rules), None),
        };
        Room {
            format: PayloadFormat::of(self.config.encoder.codec()),
            payload_bytes,
            picture_bits,
            time,
        }
    }

    pub(super) fn group_deadline(&self) -> Option<Duration> {
        self.bundler.as_ref()?.deadline()
    }

    pub(super) fn close_group(&mut self, now: Duration, outbox: &mut Outbox) {
        if let Some(bundler) = &mut self.bundler {
            self.coder.encoder.charge(8 * bundler.close(now, outbox) as u64);
        }
    }
}

impl Sender {
    /// A sender whose first picture will be intra.
    pub fn new(config: SenderConfig) -> Result<Self, ConfigError> {
        let rules = config.rules()?;
        let (syntax, frame_rate) = (config.encoder.syntax, config.encoder.frame_rate);
        let mut encoder = Encoder::new(config.encoder(&rules))?;
        encoder.expect_overhead(config.first_overhead(&rules));
        let (seed, map) = (config.seed, config.map()?);
        let outbox = Outbox::new(seed, MAX_QUEUED);
        let content = Encoding {
            epoch: (0, true),
            first_frame_rate: frame_rate,
            budget: Budget::new(&config.encoder, config.packet_size, config.scheme == Scheme::Auto),
            first_sequence: outbox.next_sequence(Stream::Periodic).into(),
            controller: config.controller(&rules),
            coder: Coder::new(encoder, syntax, &rules, config.change_threshold),
            bundler: (config.scheme == Scheme::Pet).then(|| {
                let interval = frame_rate.interval();
                Bundler::new(config.priorities, config.packet_size, rules.intra_period, interval)
            }),
            history: History::default(),
            protector: Protector::default(),
            pausing: false,
            rules,
            config,
        };
        Ok(Self::carrying(content, seed, map, frame_rate, outbox))
    }

    /// Codes a picture captured at `now`, and queues its packets, paced over one picture interval.
    ///
    /// Pictures may come at any times. The frame rate only says what to expect at first.
    pub fn handle_picture(
        &mut self,
        now: Duration,
        source: &Picture,
    ) -> Result<SentPicture, EncodeError> {
        self.handle_captured(now, self.clock.guess(now), source)
    }

    /// [`handle_picture`](Self::handle_picture) for a picture that has its own capture time, by a
    /// clock with any origin. Receivers show the pictures as far apart as they were captured.
    pub fn handle_captured(
        &mut self,
        now: Duration,
        captured: Duration,
        source: &Picture,
    ) -> Result<SentPicture, EncodeError> {
        if self.phase != Phase::Sending {
            return Err(EncodeError::Finished);
        }
        let (wire_bytes, encoding) = (self.wire_bytes(), &mut self.content);
        encoding.coder.encoder.check(source)?;
        self.reports.start(now);
        let capture = self.clock.capture(now, captured);
        let (interval, restraint) = (self.clock.interval(), self.peers.restraint(now));
        let encoder = &mut encoding.coder.encoder;
        let situation = Situation {
            now,
            source,
            path: self.peers.worst_path(now),
            elapsed: capture.elapsed,
            interval,
            allowance: encoding.budget.allow(capture, interval, restraint, wire_bytes, encoder),
        };
        let advice = encoding.controller.prepare(
            &situation,
            &mut encoding.rules,
            &mut encoding.coder.encoder,
        );
        encoding.coder.encoder.set_ptdd(encoding.rules.ptdd);
        encoding.pausing = situation.allowance.pause;
        let (number, rules) = (encoding.coder.encoder.next_number(), &encoding.rules);
        let left_out = SentPicture {
            retransmission: rules.nack != NackTiming::Never,
            ..SentPicture::left_out(number, rules.ptdd, situation.path, advice.predicted_fps)
        };
        let room =
            encoding.room(capture.time, advice.packet_size.unwrap_or(encoding.config.packet_size));
        let Some((picture, replenishment)) =
            encoding.coder.code(now, source, &encoding.rules, &advice, room)?
        else {
            return Ok(left_out);
        };

        let (stream, syntax) =
            (Stream::of_picture(picture.is_periodic()), encoding.config.encoder.syntax);
        encoding.epoch.1 = true;
        let header = Packet {
            stream,
            payload_type: stream.payload_type(room.format),
            format: Some(room.format),
            sender: self.ssrc,
            sequence: 0,
            timestamp: capture.timestamp.wrapped(),
            marker: false,
            tag: Some(tag(&picture, syntax, encoding.epoch.0, &encoding.rules, &self.outbox)),
            is_bare: false,
            payload: Vec::new(),
        };
        let payloads = room.format.packetise(
            picture.coded(),
            room.payload_bytes,
            picture.reference().is_none(),
        );
        let mut media = self.outbox.number(&header, payloads);
        let count = encoding.controller.protect(&situation, &encoding.rules, &picture, &media);
        let audience = (syntax.codec(), situation.path);
        let parity = encoding.protector.protect(&media, count, &encoding.rules, audience);
        leave_bare(&mut media, parity.len(), &encoding.rules, audience);
        let sent = SentPicture {
            coded: true,
            periodic: picture.is_periodic(),
            reference: picture.reference(),
            replenishment,
            bits: picture.bit_len(),
            quant: picture.quant(),
            packets: media.len(),
            parity: parity.len(),
            ..left_out
        };

        // A receiver with a schedule waits no longer when pictures come slowly. But at a bottleneck
        // such pictures, which are larger, need all their time.
        let wait = self.clock.send(capture, sent.number);
        let wait =
            encoding.budget.limit().map_or(wait.min(self.clock.nominal_interval()), |_| wait);
        let wire_bytes = if let Some(bundler) = &mut encoding.bundler {
            let kind = Kind::of(sent.reference.is_none(), sent.periodic);
            bundler.add((capture.due, wait), sent.number, kind, &media, &mut self.outbox)
        } else {
            let media_bytes: usize = media.iter().map(Packet::wire_bytes).sum();
            let parity_bytes: usize = parity.iter().map(Packet::wire_bytes).sum();
            self.peers.earn(media_bytes);
            self.pace(now, capture.due + wait, sent.number, media, parity);
            media_bytes + parity_bytes
        };
        self.content.budget.learn(&sent, wire_bytes, interval);
        self.content.coder.encoder.charge((8 * wire_bytes - sent.bits) as u64);
        self.stats.replenishments += u64::from(replenishment);
        Ok(sent)
    }

    /// Queues a picture's packets to leave by `end`, and its parity, and keeps those that may be
    /// asked for again.
    fn pace(
        &mut self,
        now: Duration,
        end: Duration,
        number: PictureNumber,
        media: Vec<Packet>,
        parity: Vec<Packet>,
    ) {
        let kept = (media[0].stream == Stream::Periodic).then(|| media.clone());
        let is_spread = self.content.rules.parity_rule == ParityRule::Spread;
        let count = media.len() + if is_spread { 0 } else { parity.len() };
        let mut pacer = Pacer::new(now, end.saturating_sub(now), count, self.content.budget.pace());
        self.outbox.hurry(now);
        self.outbox.pace_media(&mut pacer, number, media);
        if is_spread {
            let period = self.clock.interval() * self.content.rules.ptdd.get();
            pacer = Pacer::new(end.max(now), period, parity.len(), None);
        }
        let parity_times = self.outbox.pace_parity(&mut pacer, parity);
        if let Some(packets) = kept {
            let to_come = if is_spread { parity_times } else { Vec::new() };
            self.content.history.push(packets, to_come, end, self.content.rules.cascade.into());
        }
    }

    /// Changes the bit rate or the quantiser, from the next picture.
    pub fn set_rate(&mut self, rate: Rate) {
        self.content.config.encoder.rate = rate;
        self.content.budget.ask(rate);
        self.content.controller.reconfigure(&self.content.config.encoder);
    }

    /// Says that pictures will come at another rate. The sender would find that out within about
    /// ten of them; this spares those the wrong share of the bits.
    pub fn set_frame_rate(&mut self, frame_rate: FrameRate) {
        self.content.config.encoder.frame_rate = frame_rate;
        self.clock.set_frame_rate(frame_rate);
    }

    /// Changes the size of the pictures, from the next one, which will be intra. Receivers follow.
    pub fn set_size(&mut self, size: Size) -> Result<(), CodecError> {
        let syntax = Syntax::new(self.map.codec(), size)?;
        if std::mem::replace(&mut self.content.config.encoder.syntax, syntax) != syntax {
            let (epoch, is_used) = self.content.epoch;
            self.content.epoch = ((epoch + u8::from(is_used)) % Tag::EPOCHS, false);
            self.content.coder.resize(syntax);
            self.content.controller.reconfigure(&self.content.config.encoder);
        }
        Ok(())
    }

    /// Makes the next picture intra.
    pub fn request_intra(&mut self) {
        self.content.coder.encoder.request_intra();
    }

    /// The last coded picture, as a receiver shows it when nothing is lost.
    pub fn reconstruction(&self) -> &Picture {
        self.content.coder.encoder.reconstruction()
    }

    /// A schedule on which a receiver shows the first picture at `first_display`, by its own clock.
    pub fn schedule(&self, first_display: Duration) -> Schedule {
        Schedule {
            syntax: self.content.config.encoder.syntax,
            epoch: self.content.epoch.0,
            frame_rate: self.content.first_frame_rate,
            sender: self.ssrc,
            first_sequence: self.content.first_sequence,
            first_timestamp: self.clock.first_timestamp,
            first_display,
        }
    }
}

fn tag(
    picture: &EncodedPicture<'_>,
    syntax: Syntax,
    epoch: u8,
    rules: &Rules,
    outbox: &Outbox,
) -> Tag {
    let number = picture.number().get();
    Tag {
        picture: number as u16,
        reference: Reference::at_distance(
            picture.reference().map_or(0, |reference| number - reference.get()),
        ),
        sequence_before: outbox.next_sequence(Stream::Periodic).wrapping_sub(1),
        periodic: picture.is_periodic(),
        format: syntax.format(),
        epoch: if syntax.format().is_some() { 0 } else { epoch },
        terms: rules.terms(),
    }
}
