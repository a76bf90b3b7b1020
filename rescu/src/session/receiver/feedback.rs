//! What a receiver tells the sender, and when.

use std::time::Duration;

use super::ReceiverStats;
use super::reception::Tally;
use super::trains::TrainMeter;
use crate::repair::RepairingDecoder;
use crate::rtp::rtcp::{self, Bitmap, Heard, Message, Survey};
use crate::rtp::{DamageFeedback, Packet, Ssrc, Stream, Ticks, UDP_IP_BYTES};
use crate::units::PictureNumber;

/// The time between reports, while they are within their share and while they are not.
const REPORT_INTERVAL: Duration = Duration::from_millis(200);
const LONGEST_REPORT_INTERVAL: Duration = Duration::from_secs(1);
/// The reports' share of the bytes that arrive, which leaves others some of RFC 3550's 5%, and the
/// most bytes by which it may be ahead of that or behind.
const SHARE: f64 = 0.03;
const SLACK: f64 = 600.0;
/// A sender that has been silent for this long has gone, and is sent nothing more.
const GONE: Duration = Duration::from_secs(5);
/// Taken for the round trip until it is measured, which a stock sender never allows.
const UNKNOWN_ROUND_TRIP: Duration = Duration::from_secs(1);

pub(super) struct Feedback {
    receiver: Ssrc,
    media: Ssrc,
    tallies: [Option<Tally>; Stream::ALL.len()],
    /// The least transit of a media packet since `quickest_since`, and that packet's timestamp.
    quickest: Option<(Ticks, Ticks)>,
    quickest_since: Duration,
    sender_clock: Option<Heard>,
    round_trip: Option<Duration>,
    trains: TrainMeter,
    /// Whether the sender has a use for the survey and the receiver's clock.
    is_ours: bool,
    last_clock: Option<Duration>,
    /// When the sender was first and last heard.
    heard: Option<(Duration, Duration)>,
    last_report: Option<Duration>,
    /// The bytes that may be sent.
    credit: f64,
    /// Requests that have yet to leave, and since when. A newer one replaces an older of its kind.
    requests: Vec<Message>,
    requested: Option<Duration>,
    last_picture_loss: Option<Duration>,
    last_damage_report: Option<PictureNumber>,
    intra_commands: u8,
}

impl Feedback {
    pub fn new(seed: u64, media: Ssrc, is_ours: bool) -> Self {
        Self {
            receiver: Ssrc::from_seed(!seed),
            media,
            tallies: Default::default(),
            quickest: None,
            quickest_since: Duration::ZERO,
            sender_clock: None,
            round_trip: None,
            trains: TrainMeter::default(),
            is_ours,
            last_clock: None,
            heard: None,
            last_report: None,
            credit: SLACK,
            requests: Vec::new(),
            requested: None,
            last_picture_loss: None,
            last_damage_report: None,
            intra_commands: 0,
        }
    }

    pub fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    /// How long to wait for an answer before asking again.
    pub fn patience(&self) -> Duration {
        self.round_trip.unwrap_or(UNKNOWN_ROUND_TRIP)
    }

    pub fn lost(&self) -> u64 {
        self.tallies.iter().flatten().map(Tally::lost).sum()
    }

    /// Counts a packet as it came off the wire.
    pub fn count(&mut self, now: Duration, packet: &Packet, timestamp: Ticks) {
        let transit = Ticks::from(now) - timestamp;
        match &mut self.tallies[packet.stream as usize] {
            Some(tally) => tally.arrived(packet.sequence, transit),
            first => *first = Some(Tally::new(packet.sequence, transit)),
        }
        if packet.stream.is_media() && self.quickest.is_none_or(|(least, _)| transit <= least) {
            self.quickest = Some((transit, timestamp));
        }
        if packet.stream.is_media() {
            self.trains.arrived(now.into(), packet);
        }
        self.earn(now, packet);
    }

    /// Counts a packet that has a place in the periodic stream but no picture time.
    pub fn count_filler(&mut self, now: Duration, packet: &Packet) {
        if let Some(tally) = &mut self.tallies[Stream::Periodic as usize] {
            tally.count(packet.sequence);
            self.earn(now, packet);
        }
    }

    fn earn(&mut self, now: Duration, packet: &Packet) {
        self.credit = (self.credit + SHARE * packet.wire_bytes() as f64).min(SLACK);
        self.heard.get_or_insert((now, now)).1 = now;
    }

    /// Takes the messages of a datagram, and tells whether it was a report from our sender.
    pub fn hear(&mut self, now: Duration, messages: &[Message]) -> bool {
        let sent = match messages.first() {
            Some(&Message::Clock { author, time }) if author == self.media => time,
            _ => return false,
        };
        self.sender_clock = Some(Heard { sent, at: now });
        if let Some((_, last)) = &mut self.heard {
            *last = now;
        }
        let measured = messages.iter().find_map(|message| match *message {
            Message::ClockEcho { receiver, echo } if receiver == self.receiver => {
                echo.round_trip(now)
            }
            _ => None,
        });
        if let Some(new) = measured {
            // Rising at once keeps requests a round trip apart when the path gets longer.
            self.round_trip = Some(self.round_trip.map_or(new, |old| new.max((old + new) / 2)));
        }
        true
    }

    fn request(&mut self, now: Duration, request: Message) {
        self.requests.retain(|old| std::mem::discriminant(old) != std::mem::discriminant(&request));
        self.requests.push(request);
        self.requested.get_or_insert(now);
    }

    pub fn request_intra(&mut self, now: Duration) {
        self.intra_commands = self.intra_commands.wrapping_add(1);
        self.request(now, Message::FullIntra { media: self.media, command: self.intra_commands });
    }

    /// Asks for an intra picture, unless the last request can still be answered.
    pub fn picture_lost(&mut self, now: Duration, interval: Duration) {
        if self.last_picture_loss.is_none_or(|last| last + self.patience() + 2 * interval <= now) {
            self.last_picture_loss = Some(now);
            self.request(now, Message::PictureLoss { media: self.media });
        }
    }

    /// Looks at the damage after a picture has been shown. Reports describe a state, not an event,
    /// so the next one makes up for one that is lost.
    pub fn review(
        &mut self,
        now: Duration,
        wanted: DamageFeedback,
        decoder: &RepairingDecoder,
        interval: Duration,
    ) {
        match wanted {
            DamageFeedback::Nothing => {}
            DamageFeedback::PictureLoss | DamageFeedback::WhenDamaged
                if !decoder.has_lasting_damage() => {}
            DamageFeedback::PictureLoss => self.picture_lost(now, interval),
            DamageFeedback::WhenDamaged | DamageFeedback::EveryPicture => match decoder.settled() {
                Some((number, syntax, damaged)) if self.last_damage_report != Some(number) => {
                    self.last_damage_report = Some(number);
                    let (picture, macroblocks) =
                        (number.get() as u16, Bitmap::of(&damaged, syntax));
                    self.request(now, Message::Damage { media: self.media, picture, macroblocks });
                }
                _ => {}
            },
        }
    }

    fn next_report(&self) -> Option<Duration> {
        let interval = if self.credit >= 0.0 { REPORT_INTERVAL } else { LONGEST_REPORT_INTERVAL };
        self.last_report.map(|last| last + interval).or(self.heard.map(|(first, _)| first))
    }

    /// When there is next something to send, given when the next `nack` is due.
    pub fn next(&self, nack: Option<Duration>) -> Option<Duration> {
        let next = [self.next_report(), self.requested, nack].into_iter().flatten().min()?;
        self.heard.is_none_or(|(_, last)| next < last + GONE).then_some(next)
    }

    /// A compound packet, if a report is due or there is anything to ask for. A request that is sent
    /// between reports goes with an empty one (RFC 4585, 3.1), unless there are bytes to spare.
    pub fn poll(
        &mut self,
        now: Duration,
        interval: Duration,
        nacks: Vec<u16>,
        stats: &mut ReceiverStats,
    ) -> Option<Vec<u8>> {
        let asks = !nacks.is_empty() || !self.requests.is_empty();
        let is_due =
            self.next_report().is_some_and(|time| time <= now || asks && self.credit > SLACK / 2.0);
        let mut messages = if is_due { self.report(now, interval) } else { Vec::new() };

        let acknowledges = |request: &&Message| matches!(request, Message::Damage { macroblocks, .. } if macroblocks.is_empty());
        stats.replenishment_requests +=
            self.requests.iter().filter(|request| !acknowledges(request)).count() as u64;
        messages.append(&mut self.requests);
        self.requested = None;
        if !nacks.is_empty() {
            stats.nacks += nacks.len() as u64;
            messages.push(Message::Nack { media: self.media, sequences: nacks });
        }
        if messages.is_empty() {
            return None;
        }
        let datagram = rtcp::write(self.receiver, now, &[], &messages);
        // Requests cost reports nothing, since it is under loss that the sender most needs those.
        if is_due {
            self.credit = (self.credit - (UDP_IP_BYTES + datagram.len()) as f64).max(-SLACK);
        }
        Some(datagram)
    }

    fn report(&mut self, now: Duration, interval: Duration) -> Vec<Message> {
        self.last_report = Some(now);
        let (media, mut messages) = (self.media, Vec::new());
        // The first stream is reported even when it is silent, to show that the receiver is there.
        for (stream, tally) in Stream::ALL.into_iter().zip(&mut self.tallies) {
            if let Some(tally) = tally.as_mut().filter(|it| messages.is_empty() || it.has_news()) {
                let clock = self.sender_clock.filter(|_| messages.is_empty());
                let echo = clock.map(|clock| clock.echo(now)).unwrap_or_default();
                messages.push(Message::Reception(tally.report(media.of(stream), echo)));
            }
        }
        if !self.is_ours {
            return messages;
        }
        let bursts = self.tallies.iter().flatten().map(Tally::bursts).sum::<u64>() as u32;
        // Only a span that holds the start of a picture has a packet that pacing did not hold back.
        let ripe = now >= self.quickest_since + REPORT_INTERVAL.max(interval * 3 / 2);
        if ripe {
            self.quickest_since = now;
        }
        let quickest = self
            .quickest
            .take_if(|_| ripe)
            .map(|(transit, sent)| (sent.wrapped(), (sent + transit).wrapped()));
        let trains = quickest.map(|_| self.trains.totals);
        messages.push(Message::Survey { media, survey: Survey { bursts, quickest, trains } });
        // The sender answers it only once a second.
        let is_stale = |last| now >= last + LONGEST_REPORT_INTERVAL / 2;
        if self.round_trip.is_none() || self.last_clock.is_none_or(is_stale) {
            self.last_clock = Some(now);
            messages.push(Message::Clock { author: self.receiver, time: now.into() });
        }
        messages
    }
}
