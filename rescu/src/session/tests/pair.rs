//! The two ends, and a path that a test controls packet by packet.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

use rescu_codec::{Codec, Picture, Size};

use crate::rtp::rtcp::{self, Message};
use crate::rtp::{Ssrc, scramble};
use crate::scene::scene;
use crate::session::*;
use crate::stream::{EncoderConfig, Rate};
use crate::units::{Bitrate, FrameRate, Ptdd};

pub const INTERVAL: Duration = Duration::from_millis(100);

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub fn fps(pictures: u32) -> FrameRate {
    FrameRate::new(pictures, 1).unwrap()
}

pub fn kbps(kbps: f64) -> Rate {
    Rate::Average(Bitrate::from_kbps(kbps).unwrap())
}

pub fn coding_of(codec: Codec, size: Size) -> EncoderConfig {
    EncoderConfig::for_codec(codec, size, fps(10)).unwrap().with_intra_period(0)
}

pub fn config_of(coding: EncoderConfig, scheme: Scheme, ptdd: u32) -> SenderConfig {
    SenderConfig::new(coding.with_ptdd(Ptdd::new(ptdd).unwrap()), scheme).with_packet_size(128)
}

pub fn at_rate(coding: EncoderConfig, frame_rate: FrameRate) -> EncoderConfig {
    EncoderConfig { frame_rate, ..coding }
}

/// Numbers below the bound that it is given.
pub fn dice(seed: u64) -> impl FnMut(u64) -> u64 {
    let mut state = seed;
    move |bound| {
        state = scramble(state);
        state % bound
    }
}

/// What the path does to a packet: a delay beyond the usual, or `None` to lose it.
pub type Fate = Option<Duration>;
pub const ON_TIME: Fate = Some(Duration::ZERO);

pub fn clean(_: &Transmit) -> Fate {
    ON_TIME
}

/// Gives the first sending of these packets of this picture a fate.
pub fn hit(picture: u64, places: &[usize], fate: Fate) -> impl Fn(&Transmit) -> Fate {
    move |packet| match packet.origin {
        Some((number, place)) if number.get() == picture && places.contains(&place) => fate,
        _ => ON_TIME,
    }
}

/// Loses packets independently.
pub fn lossy(percent: u64, seed: u64) -> impl FnMut(&Transmit) -> Fate {
    let mut roll = dice(seed);
    move |_| ON_TIME.filter(|_| roll(100) >= percent)
}

fn wire_bits(packet: &Transmit) -> f64 {
    8.0 * (28 + packet.data.len()) as f64
}

/// A link with a drop-tail queue. Its clones share the queue.
#[derive(Clone)]
pub struct Bottleneck {
    pub kbps: f64,
    queue: Duration,
    busy_until: Rc<Cell<Duration>>,
}

impl Bottleneck {
    pub fn new(kbps: f64, queue: u64) -> Option<Self> {
        Some(Self { kbps, queue: ms(queue), busy_until: Rc::default() })
    }

    fn pass(&self, now: Duration, packet: &Transmit) -> Fate {
        (self.busy_until.get() <= now + self.queue).then(|| {
            let sending = Duration::from_secs_f64(wire_bits(packet) / 1000.0 / self.kbps);
            self.busy_until.set(self.busy_until.get().max(now) + sending);
            self.busy_until.get() - now
        })
    }
}

/// What happens to the bytes of each RTP packet on its way, and to each sequence number that is
/// asked for on the way back.
pub type Relay = (fn(&mut Vec<u8>), fn(u16) -> u16);

pub struct Pair {
    pub sender: Sender,
    pub receiver: Receiver,
    pub one_way: Duration,
    pub now: Duration,
    /// From one capture to the next.
    pub interval: Duration,
    /// How long before it is handed in each picture was captured, if the sender is told.
    pub age: Option<Duration>,
    pub size: Size,
    pub feedback_arrives: bool,
    /// Makes the receiver pass for a stock one, which sends only a report this often.
    pub stock_reports: Option<Duration>,
    /// Makes the receiver pass for one of release 0.1.
    pub has_old_survey: bool,
    pub bottleneck: Option<Bottleneck>,
    pub relay: Option<Relay>,
    /// Whether a picture may be wrong yet reported intact, because packets are being forged.
    pub is_forged: bool,
    pub sent: Vec<SentPicture>,
    pub transmitted: Vec<(Duration, Transmit)>,
    /// When each packet that the path lost was sent.
    pub lost: Vec<Duration>,
    pub feedback: Vec<(Duration, Message)>,
    pub feedback_bytes: usize,
    /// For each picture time: when it came, and whether the picture was the encoder's.
    pub shown: Vec<(Duration, bool)>,
    /// For each new picture that was shown: whether it was reported intact.
    pub intact: Vec<bool>,
    /// For each picture time, if the receiver is watched.
    pub cascades: Vec<Vec<Layer>>,
    next_capture: Duration,
    last_stock_report: Duration,
    reconstructions: VecDeque<(u64, Picture)>,
    /// By arrival time and sending order; true for the way to the receiver.
    in_flight: BTreeMap<(Duration, u64), (bool, Vec<u8>)>,
    datagrams: u64,
}

impl Pair {
    /// With each picture shown half a round trip and one interval after its capture.
    pub fn new(config: SenderConfig, round_trip: u64) -> Self {
        let mut pair = Self::unscheduled(config, round_trip);
        let schedule =
            pair.sender.schedule(pair.one_way + pair.interval + pair.sender.added_delay());
        pair.receiver = Receiver::new(ReceiverConfig::default().with_schedule(schedule));
        pair
    }

    /// With a receiver that finds its clock from the packets.
    pub fn unscheduled(config: SenderConfig, round_trip: u64) -> Self {
        Self {
            size: config.encoder.size(),
            interval: config.encoder.frame_rate.interval(),
            age: None,
            sender: Sender::new(config).unwrap(),
            receiver: Receiver::new(ReceiverConfig::default().with_any_size()),
            one_way: ms(round_trip) / 2,
            now: Duration::ZERO,
            feedback_arrives: true,
            stock_reports: None,
            has_old_survey: false,
            bottleneck: None,
            relay: None,
            is_forged: false,
            sent: Vec::new(),
            transmitted: Vec::new(),
            lost: Vec::new(),
            feedback: Vec::new(),
            feedback_bytes: 0,
            shown: Vec::new(),
            intact: Vec::new(),
            cascades: Vec::new(),
            next_capture: Duration::ZERO,
            last_stock_report: Duration::ZERO,
            reconstructions: VecDeque::new(),
            in_flight: BTreeMap::new(),
            datagrams: 0,
        }
    }

    pub fn restart_sender(&mut self, config: SenderConfig) {
        self.size = config.encoder.size();
        self.sender = Sender::new(config).unwrap();
    }

    pub fn restart_receiver(&mut self, seed: u64) {
        self.receiver = Receiver::new(ReceiverConfig::default().with_any_size().with_seed(seed));
    }

    pub fn resize(&mut self, size: Size) -> &mut Self {
        self.size = size;
        self.sender.set_size(size).unwrap();
        self
    }

    /// Lets time pass with no pictures.
    pub fn pause(&mut self, length: Duration) -> &mut Self {
        self.next_capture += length;
        self
    }

    /// Captures `count` more pictures, and stops just before the next would be.
    pub fn run(&mut self, count: usize, mut path: impl FnMut(&Transmit) -> Fate) -> &mut Self {
        let end = self.sent.len() + count;
        while self.next_event() < self.next_capture || self.sent.len() < end {
            self.advance(&mut path);
        }
        self.now = self.next_capture;
        self
    }

    pub fn next_event(&self) -> Duration {
        let arrival = self.in_flight.keys().next().map(|(time, _)| *time);
        let timers = [arrival, self.sender.poll_timeout(), self.receiver.poll_timeout()];
        timers.into_iter().flatten().fold(self.next_capture, Duration::min).max(self.now)
    }

    /// Goes to the next event.
    pub fn advance(&mut self, path: &mut dyn FnMut(&Transmit) -> Fate) {
        self.now = self.next_event();
        if self.now == self.next_capture {
            self.capture();
        }
        self.carry(path);
        self.show();
        self.feed_back();
    }

    fn capture(&mut self) {
        let source = scene(self.size, self.sent.len() as u64);
        let sent = match self.age {
            Some(age) => self.sender.handle_captured(self.now, self.now + ms(9999) - age, &source),
            None => self.sender.handle_picture(self.now, &source),
        };
        let sent = sent.unwrap();
        self.sent.push(sent);
        self.reconstructions.truncate(127);
        self.reconstructions.push_front((sent.number.get(), self.sender.reconstruction().clone()));
        self.next_capture += self.interval;
    }

    fn carry(&mut self, path: &mut dyn FnMut(&Transmit) -> Fate) {
        let now = self.now;
        while let Some(packet) = self.sender.poll_transmit(now) {
            let queued = self.bottleneck.as_ref().map_or(ON_TIME, |link| link.pass(now, &packet));
            let mut data = packet.data.clone();
            if let Some((relay, _)) = self.relay.filter(|_| packet.kind != PacketKind::Control) {
                relay(&mut data);
            }
            let is_plain = matches!(packet.kind, PacketKind::Periodic | PacketKind::Control);
            match path(&packet).zip(queued) {
                Some(_) if self.stock_reports.is_some() && !is_plain => {}
                Some((delay, queued)) => self.launch(delay + queued, true, data),
                None => self.lost.push(now),
            }
            self.transmitted.push((now, packet));
        }
        while let Some(first) = self.in_flight.first_entry().filter(|first| first.key().0 <= now) {
            match first.remove() {
                (true, datagram) => self.receiver.handle_packet(now, &datagram),
                (false, datagram) => self.sender.handle_feedback(now, PeerId::default(), &datagram),
            };
        }
    }

    fn show(&mut self) {
        while let Some(shown) = self.receiver.poll_picture(self.now) {
            let number = shown.number().map(|number| number.get() % 65_536);
            let mut expected =
                self.reconstructions.iter().filter(|(other, _)| Some(*other) == number);
            let exact = expected.any(|(_, picture)| picture == shown.unfiltered_picture());
            let intact = shown.damaged_region().is_empty();
            assert!(exact || !intact || self.is_forged, "{number:?} is wrong yet reported intact");
            self.cascades.push(shown.cascade().to_vec());
            self.shown.push((self.now, exact));
            self.intact.extend(number.map(|_| intact));
        }
    }

    fn feed_back(&mut self) {
        let now = self.now;
        while let Some(mut datagram) = self.receiver.poll_feedback(now) {
            self.feedback_bytes += 28 + datagram.len();
            let mut messages = rtcp::parse(&datagram).unwrap();
            self.feedback.extend(messages.iter().map(|message| (now, message.clone())));
            if let Some(interval) = self.stock_reports {
                messages.retain(|message| matches!(message, Message::Reception(_)));
                if messages.is_empty() || now < self.last_stock_report + interval {
                    continue;
                }
                self.last_stock_report = now;
                datagram = rtcp::write(Ssrc(7), now, &[], &messages);
            } else if self.relay.is_some() || self.has_old_survey {
                for message in &mut messages {
                    match (message, self.relay) {
                        (Message::Nack { sequences, .. }, Some((_, back))) => {
                            sequences.iter_mut().for_each(|sequence| *sequence = back(*sequence));
                        }
                        (Message::Survey { survey, .. }, None) => survey.trains = None,
                        _ => {}
                    }
                }
                datagram = rtcp::write(rtcp::author(&datagram).unwrap(), now, &[], &messages);
            }
            if self.feedback_arrives {
                self.launch(Duration::ZERO, false, datagram);
            }
        }
    }

    /// The share of the packets sent from `start` on that the path lost.
    pub fn loss_since(&self, start: Duration) -> f64 {
        let lost = self.lost.iter().filter(|time| **time >= start).count();
        lost as f64 / self.transmitted.iter().filter(|(time, _)| *time >= start).count() as f64
    }

    /// How many of the new pictures that were shown were reported damaged.
    pub fn reported_damaged(&self) -> usize {
        self.intact.iter().filter(|intact| !**intact).count()
    }

    /// The mean rate on the wire, in kb/s, over the ten seconds from `start`.
    pub fn kbps(&self, start: Duration) -> f64 {
        let inside =
            self.transmitted.iter().filter(|(time, _)| (start..start + ms(10_000)).contains(time));
        inside.map(|(_, packet)| wire_bits(packet)).sum::<f64>() / 10_000.0
    }

    fn launch(&mut self, delay: Duration, forward: bool, datagram: Vec<u8>) {
        self.datagrams += 1;
        self.in_flight
            .insert((self.now + self.one_way + delay, self.datagrams), (forward, datagram));
    }

    /// The picture times at which something else than the encoder's picture was shown.
    pub fn damaged(&self) -> Vec<usize> {
        (0..self.shown.len()).filter(|&place| !self.shown[place].1).collect()
    }

    pub fn ends_exact(&self, pictures: usize) -> bool {
        self.shown[self.shown.len() - pictures..].iter().all(|(_, exact)| *exact)
    }

    pub fn intra_pictures(&self) -> Vec<usize> {
        (0..self.sent.len())
            .filter(|&place| self.sent[place].coded && self.sent[place].reference.is_none())
            .collect()
    }

    /// The time of each request for a packet.
    pub fn nacks(&self) -> Vec<Duration> {
        let times = self.feedback.iter().map(|(time, message)| match message {
            Message::Nack { sequences, .. } => vec![*time; sequences.len()],
            _ => Vec::new(),
        });
        times.flatten().collect()
    }

    pub fn times_of(&self, kind: PacketKind) -> Vec<Duration> {
        self.transmitted
            .iter()
            .filter(|(_, packet)| packet.kind == kind)
            .map(|(time, _)| *time)
            .collect()
    }
}
