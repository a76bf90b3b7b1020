//! The two ends, and a path that a test controls packet by packet.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use rescu_codec::{Format, Picture};

use crate::rtp::rtcp::{self, Message};
use crate::rtp::scramble;
use crate::scene::scene;
use crate::session::*;
use crate::stream::EncoderConfig;
use crate::units::{FrameRate, Ptdd};

pub const INTERVAL: Duration = Duration::from_millis(100);

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// QCIF at ten pictures a second, with no intra picture but the first.
pub fn coding() -> EncoderConfig {
    EncoderConfig::new(Format::Qcif, FrameRate::new(10, 1).unwrap()).with_intra_period(0)
}

pub fn config(scheme: Scheme, ptdd: u32) -> SenderConfig {
    SenderConfig::new(coding().with_ptdd(Ptdd::new(ptdd).unwrap()), scheme).with_packet_size(128)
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
    let mut state = seed;
    move |_| {
        state = scramble(state);
        ON_TIME.filter(|_| state % 100 >= percent)
    }
}

fn wire_bits(packet: &Transmit) -> f64 {
    8.0 * (28 + packet.data.len()) as f64
}

pub struct Pair {
    pub sender: Sender,
    pub receiver: Receiver,
    pub one_way: Duration,
    pub now: Duration,
    pub feedback_arrives: bool,
    /// In bit/s, behind a queue of 300 ms.
    pub bottleneck: Option<f64>,
    busy_until: Duration,
    pub sent: Vec<SentPicture>,
    pub transmitted: Vec<(Duration, Transmit)>,
    pub feedback: Vec<(Duration, Message)>,
    /// For each picture time: when it came, and whether the picture was the encoder's.
    pub shown: Vec<(Duration, bool)>,
    format: Format,
    next_capture: Duration,
    reconstructions: VecDeque<(u64, Picture)>,
    /// By arrival time and sending order; true for the way to the receiver.
    in_flight: BTreeMap<(Duration, u64), (bool, Vec<u8>)>,
    datagrams: u64,
}

impl Pair {
    /// With each picture shown half a round trip and one interval after its capture.
    pub fn new(config: SenderConfig, round_trip: u64) -> Self {
        let mut pair = Self::unscheduled(config, round_trip);
        let schedule = pair.sender.schedule(pair.one_way + INTERVAL + pair.sender.added_delay());
        pair.receiver = Receiver::new(ReceiverConfig::default().with_schedule(schedule));
        pair
    }

    /// With a receiver that finds its clock from the packets.
    pub fn unscheduled(config: SenderConfig, round_trip: u64) -> Self {
        Self {
            format: config.encoder.format(),
            sender: Sender::new(config).unwrap(),
            receiver: Receiver::new(ReceiverConfig::default()),
            one_way: ms(round_trip) / 2,
            now: Duration::ZERO,
            feedback_arrives: true,
            bottleneck: None,
            busy_until: Duration::ZERO,
            sent: Vec::new(),
            transmitted: Vec::new(),
            feedback: Vec::new(),
            shown: Vec::new(),
            next_capture: Duration::ZERO,
            reconstructions: VecDeque::new(),
            in_flight: BTreeMap::new(),
            datagrams: 0,
        }
    }

    pub fn restart_sender(&mut self, config: SenderConfig) {
        self.format = config.encoder.format();
        self.sender = Sender::new(config).unwrap();
    }

    /// Lets time pass with no pictures.
    pub fn pause(&mut self, length: Duration) {
        self.next_capture += length;
    }

    /// Captures `count` more pictures, and stops just before the next would be.
    pub fn run(&mut self, count: usize, mut path: impl FnMut(&Transmit) -> Fate) -> &mut Self {
        let end = self.sent.len() + count;
        loop {
            let arrival = self.in_flight.keys().next().map(|(time, _)| *time);
            let timers = [arrival, self.sender.poll_timeout(), self.receiver.poll_timeout()];
            self.now =
                timers.into_iter().flatten().fold(self.next_capture, Duration::min).max(self.now);
            if self.now == self.next_capture {
                if self.sent.len() == end {
                    return self;
                }
                self.capture();
            }
            self.step(&mut path);
        }
    }

    fn capture(&mut self) {
        let source = scene(self.format, self.sent.len() as u64);
        let sent = self.sender.handle_picture(self.now, &source).unwrap();
        self.sent.push(sent);
        self.reconstructions.truncate(63);
        self.reconstructions.push_front((sent.number.get(), self.sender.reconstruction().clone()));
        self.next_capture += INTERVAL;
    }

    fn step(&mut self, path: &mut impl FnMut(&Transmit) -> Fate) {
        let now = self.now;
        while let Some(packet) = self.sender.poll_transmit(now) {
            if let Some((delay, queued)) = path(&packet).zip(self.queue(&packet)) {
                self.launch(delay + queued, true, packet.data.clone());
            }
            self.transmitted.push((now, packet));
        }
        while let Some(first) = self.in_flight.first_entry().filter(|first| first.key().0 <= now) {
            match first.remove() {
                (true, datagram) => self.receiver.handle_packet(now, &datagram),
                (false, datagram) => self.sender.handle_feedback(now, PeerId::default(), &datagram),
            };
        }
        while let Some(shown) = self.receiver.poll_picture(now) {
            let number = shown.number().map(|number| number.get());
            let expected = self
                .reconstructions
                .iter()
                .find(|(other, _)| Some(*other) == number.map(|number| number % 65_536));
            self.shown.push((now, expected.is_some_and(|(_, picture)| picture == shown.picture())));
        }
        while let Some(datagram) = self.receiver.poll_feedback(now) {
            self.feedback
                .extend(rtcp::parse(&datagram).unwrap().into_iter().map(|message| (now, message)));
            if self.feedback_arrives {
                self.launch(Duration::ZERO, false, datagram);
            }
        }
    }

    fn queue(&mut self, packet: &Transmit) -> Fate {
        let Some(rate) = self.bottleneck else {
            return ON_TIME;
        };
        (self.busy_until <= self.now + ms(300)).then(|| {
            self.busy_until =
                self.busy_until.max(self.now) + Duration::from_secs_f64(wire_bits(packet) / rate);
            self.busy_until - self.now
        })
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
