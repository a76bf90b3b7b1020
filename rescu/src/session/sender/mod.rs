//! The sending end.

mod budget;
mod changes;
mod clock;
mod coder;
mod config;
mod feedback;
mod history;
mod outbox;
mod pacer;
mod peers;
mod priority;
mod protector;
mod replenish;
mod reports;
mod tracker;
mod transmit;

use std::time::Duration;

use rescu_codec::{CodecError, Picture, Size, Syntax};

pub use config::SenderConfig;
pub use peers::PeerId;
pub use transmit::{PacketKind, SenderStats, SentPicture, Transmit};

use super::control::{Controller, Situation};
use super::scheme::{ParityRule, Rules, Scheme};
use super::{PathEstimate, Schedule};
use crate::plan::Kind;
use crate::rtp::rtcp::{self, Message};
use crate::rtp::{
    NackTiming, Packet, PayloadFormat, Reference, RtpMap, Sequence, Ssrc, Stream, Tag, Ticks,
    UDP_IP_BYTES, scramble,
};
use crate::stream::{EncodeError, EncodedPicture, Encoder, Rate};
use crate::units::{ConfigError, FrameRate, PictureNumber};
use budget::Budget;
use clock::Clock;
use coder::{Coder, Room};
use history::History;
use outbox::Outbox;
use pacer::Pacer;
use peers::Peers;
use priority::Bundler;
use protector::Protector;
use reports::Reports;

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
pub struct Sender {
    /// With the rate, frame rate and size that are in force.
    config: SenderConfig,
    ssrc: Ssrc,
    map: RtpMap,
    /// The tags' count of changes of size, and whether any receiver may know of the latest.
    epoch: (u8, bool),
    first_sequence: Sequence,
    first_frame_rate: FrameRate,
    rules: Rules,
    controller: Box<dyn Controller>,
    coder: Coder,
    budget: Budget,
    clock: Clock,
    reports: Reports,
    outbox: Outbox,
    /// Under priority encoding, every picture goes through it on its way to the outbox.
    bundler: Option<Bundler>,
    history: History,
    protector: Protector,
    peers: Peers,
    phase: Phase,
    /// Nothing is retransmitted until the next picture.
    pausing: bool,
    stats: SenderStats,
}

impl Sender {
    /// The most receivers that a sender listens to. Feedback from another is ignored until one of
    /// these has gone.
    pub const MAX_RECEIVERS: usize = 32;

    /// A sender whose first picture will be intra.
    pub fn new(config: SenderConfig) -> Result<Self, ConfigError> {
        let rules = config.rules()?;
        let syntax = config.encoder.syntax;
        let mut encoder = Encoder::new(config.encoder(&rules))?;
        encoder.expect_overhead(config.first_overhead(&rules));
        let outbox = Outbox::new(config.seed);
        let first_timestamp = Ticks((scramble(config.seed) >> 32) as i64);
        let interval = config.encoder.frame_rate.interval();
        Ok(Self {
            ssrc: Ssrc::from_seed(config.seed),
            map: config.map()?,
            epoch: (0, true),
            first_frame_rate: config.encoder.frame_rate,
            budget: Budget::new(&config.encoder, config.packet_size, config.scheme == Scheme::Auto),
            reports: Reports::default(),
            first_sequence: outbox.next_sequence(Stream::Periodic).into(),
            controller: config.controller(&rules),
            coder: Coder::new(encoder, syntax, &rules, config.change_threshold),
            clock: Clock::new(config.encoder.frame_rate, first_timestamp),
            outbox,
            bundler: (config.scheme == Scheme::Pet).then(|| {
                Bundler::new(config.priorities, config.packet_size, rules.intra_period, interval)
            }),
            history: History::default(),
            protector: Protector::default(),
            peers: Peers::default(),
            phase: Phase::Sending,
            pausing: false,
            stats: SenderStats::default(),
            rules,
            config,
        })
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
        self.coder.encoder.check(source)?;
        self.reports.start(now);
        let capture = self.clock.capture(now, captured);
        let (interval, restraint) = (self.clock.interval(), self.peers.restraint(now));
        let (wire_bytes, encoder) = (self.wire_bytes(), &mut self.coder.encoder);
        let situation = Situation {
            now,
            source,
            path: self.peers.worst_path(now),
            elapsed: capture.elapsed,
            interval,
            allowance: self.budget.allow(capture, interval, restraint, wire_bytes, encoder),
        };
        let advice = self.controller.prepare(&situation, &mut self.rules, &mut self.coder.encoder);
        self.coder.encoder.set_ptdd(self.rules.ptdd);
        self.pausing = situation.allowance.pause;
        let left_out = SentPicture {
            number: self.coder.encoder.next_number(),
            coded: false,
            periodic: false,
            reference: None,
            replenishment: false,
            bits: 0,
            quant: 0.0,
            packets: 0,
            parity: 0,
            ptdd: self.rules.ptdd,
            retransmission: self.rules.nack != NackTiming::Never,
            estimate: situation.path,
            predicted_fps: advice.predicted_fps,
        };
        let room = self.room(capture.time, advice.packet_size.unwrap_or(self.config.packet_size));
        let Some((picture, replenishment)) =
            self.coder.code(now, source, &self.rules, &advice, room)?
        else {
            return Ok(left_out);
        };

        let (stream, syntax) =
            (Stream::of_picture(picture.is_periodic()), self.config.encoder.syntax);
        self.epoch.1 = true;
        let header = Packet {
            stream,
            payload_type: stream.payload_type(syntax.codec()),
            format: Some(room.format),
            sender: self.ssrc,
            sequence: 0,
            timestamp: capture.timestamp.wrapped(),
            marker: false,
            tag: Some(tag(&picture, syntax, self.epoch.0, &self.rules, &self.outbox)),
            is_bare: false,
            payload: Vec::new(),
        };
        let payloads = room.format.packetise(
            picture.coded(),
            room.payload_bytes,
            picture.reference().is_none(),
        );
        let mut media = self.outbox.number(&header, payloads);
        let count = self.controller.protect(&situation, &self.rules, &picture, &media);
        let audience = (syntax.codec(), situation.path);
        let parity = self.protector.protect(&mut media, count, &self.rules, audience);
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
        let wait = self.budget.limit().map_or(wait.min(self.clock.nominal_interval()), |_| wait);
        let wire_bytes = if let Some(bundler) = &mut self.bundler {
            let kind = Kind::of(sent.reference.is_none(), sent.periodic);
            bundler.add((capture.due, wait), sent.number, kind, &media, &mut self.outbox)
        } else {
            let media_bytes: usize = media.iter().map(Packet::wire_bytes).sum();
            let parity_bytes: usize = parity.iter().map(Packet::wire_bytes).sum();
            self.peers.earn(media_bytes);
            self.pace(now, capture.due + wait, sent.number, media, parity);
            media_bytes + parity_bytes
        };
        self.budget.learn(&sent, wire_bytes, interval);
        self.coder.encoder.charge((8 * wire_bytes - sent.bits) as u64);
        self.stats.replenishments += u64::from(replenishment);
        Ok(sent)
    }

    fn wire_bytes(&self) -> u64 {
        self.stats.bytes + self.stats.packets * UDP_IP_BYTES as u64
    }

    fn room(&self, time: Duration, packet_size: usize) -> Room {
        let (payload_bytes, picture_bits) = match &self.bundler {
            Some(bundler) => (Bundler::PAYLOAD_BYTES, Some(bundler.max_picture_bits())),
            None => (config::media_payload_limit(packet_size, &self.rules), None),
        };
        Room { format: PayloadFormat::of(self.map.codec()), payload_bytes, picture_bits, time }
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
        let is_spread = self.rules.parity_rule == ParityRule::Spread;
        let count = media.len() + if is_spread { 0 } else { parity.len() };
        let mut pacer = Pacer::new(now, end.saturating_sub(now), count, self.budget.pace());
        self.outbox.hurry(now);
        self.outbox.pace_media(&mut pacer, number, media);
        if is_spread {
            let period = self.clock.interval() * self.rules.ptdd.get();
            pacer = Pacer::new(end.max(now), period, parity.len(), None);
        }
        let parity_times = self.outbox.pace_parity(&mut pacer, parity);
        if let Some(packets) = kept {
            let to_come = if is_spread { parity_times } else { Vec::new() };
            self.history.push(packets, to_come, end, self.rules.cascade.into());
        }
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
        self.bundler.as_ref()?.deadline()
    }

    fn close_group(&mut self, now: Duration) {
        if let Some(bundler) = &mut self.bundler {
            self.coder.encoder.charge(8 * bundler.close(now, &mut self.outbox) as u64);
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
        self.coder.encoder.charge(8 * (UDP_IP_BYTES + data.len()) as u64);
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

    /// Changes the bit rate or the quantiser, from the next picture.
    pub fn set_rate(&mut self, rate: Rate) {
        self.config.encoder.rate = rate;
        self.budget.ask(rate);
        self.controller.reconfigure(&self.config.encoder);
    }

    /// Says that pictures will come at another rate. The sender would find that out within about
    /// ten of them; this spares those the wrong share of the bits.
    pub fn set_frame_rate(&mut self, frame_rate: FrameRate) {
        self.config.encoder.frame_rate = frame_rate;
        self.clock.set_frame_rate(frame_rate);
    }

    /// Changes the size of the pictures, from the next one, which will be intra. Receivers follow.
    pub fn set_size(&mut self, size: Size) -> Result<(), CodecError> {
        let syntax = Syntax::new(self.map.codec(), size)?;
        if std::mem::replace(&mut self.config.encoder.syntax, syntax) != syntax {
            let (epoch, is_used) = self.epoch;
            self.epoch = ((epoch + u8::from(is_used)) % Tag::EPOCHS, false);
            self.coder.resize(syntax);
            self.controller.reconfigure(&self.config.encoder);
        }
        Ok(())
    }

    /// The worst of the paths that reports are coming back from, with its loss and round trip.
    pub fn path(&self, now: Duration) -> Option<PathEstimate> {
        self.peers.worst_path(now)
    }

    /// Makes the next picture intra.
    pub fn request_intra(&mut self) {
        self.coder.encoder.request_intra();
    }

    /// The last coded picture, as a receiver shows it when nothing is lost.
    pub fn reconstruction(&self) -> &Picture {
        self.coder.encoder.reconstruction()
    }

    /// The delay that the scheme adds to every picture. Only [`Scheme::Pet`] adds any.
    pub fn added_delay(&self) -> Duration {
        self.bundler.as_ref().map_or(Duration::ZERO, Bundler::added_delay)
    }

    /// A schedule on which a receiver shows the first picture at `first_display`, by its own clock.
    pub fn schedule(&self, first_display: Duration) -> Schedule {
        Schedule {
            syntax: self.config.encoder.syntax,
            epoch: self.epoch.0,
            frame_rate: self.first_frame_rate,
            sender: self.ssrc,
            first_sequence: self.first_sequence,
            first_timestamp: self.clock.first_timestamp,
            first_display,
        }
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
