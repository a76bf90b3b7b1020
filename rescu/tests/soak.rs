//! A session of a million packets, in virtual time. It has a program to itself, so that every byte
//! allocated is its own.

use std::alloc::System;
use std::collections::VecDeque;
use std::time::Duration;

use cap::Cap;
use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use rescu::{
    Component, EncoderConfig, Format, FrameRate, PacketKind, PeerId, Picture, Preset, Quant, Rate,
    Receiver, ReceiverConfig, Scheme, Sender, SenderConfig,
};

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

/// At one a second, these pass the wraps of both the picture number and the timestamp.
const PICTURES: u64 = 70_000;
const STAGES: u64 = 10;
const ONE_WAY: Duration = Duration::from_millis(50);
const LOSS_PERCENT: u32 = 2;

/// Counts how often a counter on the wire starts again.
#[derive(Default)]
struct Wraps {
    last: u32,
    count: u32,
}

impl Wraps {
    fn see(&mut self, bytes: &[u8]) {
        let value = bytes.iter().fold(0, |sum, &byte| sum << 8 | u32::from(byte));
        self.count += u32::from(value < self.last);
        self.last = value;
    }
}

struct Session {
    sender: Sender,
    receiver: Receiver,
    random: ChaCha8Rng,
    source: Picture,
    /// The last reconstructions with their numbers, newest first.
    sent: VecDeque<(u64, Picture)>,
    /// In order of arrival; true for the way to the receiver.
    in_flight: VecDeque<(Duration, bool, Vec<u8>)>,
    /// Of the sequence number, the timestamp and the picture number.
    wraps: [Wraps; 3],
    rtp_packets: u64,
    shown: u64,
    exact: u64,
}

impl Session {
    fn new(scheme: Scheme) -> Self {
        let coding = EncoderConfig::new(Format::Qcif, FrameRate::new(1, 1).unwrap());
        let coding = coding.with_rate(Rate::Quant(Quant::new(6).unwrap()));
        let config = SenderConfig::new(coding.with_preset(Preset::Fast), scheme);
        Self {
            sender: Sender::new(config.with_packet_size(64)).unwrap(),
            receiver: Receiver::new(ReceiverConfig::default()),
            random: ChaCha8Rng::seed_from_u64(1),
            source: Picture::new(Format::Qcif),
            sent: VecDeque::new(),
            in_flight: VecDeque::new(),
            wraps: Default::default(),
            rtp_packets: 0,
            shown: 0,
            exact: 0,
        }
    }

    /// Sends a still picture with a strip of noise, and lets its second pass.
    fn play(&mut self, number: u64) {
        let strip = &mut self.source.plane_mut(Component::Y)[..176 * 20];
        for row in strip.chunks_mut(176).skip(13).step_by(4) {
            self.random.fill_bytes(row);
        }
        let mut now = Duration::from_secs(number);
        self.sender.handle_picture(now, &self.source).unwrap();
        self.sent.truncate(2);
        self.sent.push_front((number, self.sender.reconstruction().clone()));
        while now.as_secs() == number {
            self.step(now);
            let arrival = self.in_flight.front().map(|(time, ..)| *time);
            let timers = [arrival, self.sender.poll_timeout(), self.receiver.poll_timeout()];
            now = timers.into_iter().flatten().min().unwrap().max(now);
        }
    }

    fn step(&mut self, now: Duration) {
        while let Some(packet) = self.sender.poll_transmit(now) {
            self.rtp_packets += u64::from(packet.kind != PacketKind::Control);
            if packet.kind == PacketKind::Periodic {
                for (wraps, field) in self.wraps.iter_mut().zip([2..4, 4..8, 17..19]) {
                    wraps.see(&packet.data[field]);
                }
            }
            if self.random.next_u32() % 100 >= LOSS_PERCENT {
                self.in_flight.push_back((now + ONE_WAY, true, packet.data));
            }
        }
        while self.in_flight.front().is_some_and(|(time, ..)| *time <= now) {
            match self.in_flight.pop_front().unwrap() {
                (_, true, data) => self.receiver.handle_packet(now, &data),
                (_, false, data) => self.sender.handle_feedback(now, PeerId::default(), &data),
            };
        }
        while let Some(shown) = self.receiver.poll_picture(now) {
            assert!(shown.number().is_none_or(|number| number.get() == self.shown));
            let is_it =
                |(number, sent): &(u64, Picture)| *number == self.shown && sent == shown.picture();
            let is_exact = shown.number().is_some() && self.sent.iter().any(is_it);
            assert!(is_exact || !shown.damaged_region().is_empty(), "picture {}", self.shown);
            self.shown += 1;
            self.exact += u64::from(is_exact);
        }
        while let Some(data) = self.receiver.poll_feedback(now) {
            self.in_flight.push_back((now + ONE_WAY, false, data));
        }
    }
}

#[test]
#[ignore = "needs about a minute"]
fn a_million_packets_cross_every_wrap_with_flat_memory() {
    for scheme in [Scheme::RescuHybrid, Scheme::Auto] {
        let mut session = Session::new(scheme);
        let length = PICTURES / STAGES;
        let stage = |stage| {
            let (exact, mut most) = (session.exact, 0);
            for number in stage * length..(stage + 1) * length {
                session.play(number);
                most = most.max(HEAP.allocated());
            }
            (most, session.exact - exact)
        };
        let (memory, exact): (Vec<_>, Vec<_>) = (0..STAGES).map(stage).unzip();
        let (packets, wraps) = (session.rtp_packets, session.wraps.map(|wraps| wraps.count));
        println!("{scheme}: {packets} packets, wraps {wraps:?}, exact {exact:?}, bytes {memory:?}");

        assert!(packets >= 1_000_000 && !wraps.contains(&0));
        assert_eq!(session.shown, PICTURES - 1);
        assert_eq!(session.receiver.stats().restarts, 0);
        assert!(exact.iter().all(|&count| count > exact[0] * 9 / 10 && count > length / 2));
        // Ten bytes a picture, or one a packet, would be more than this.
        assert!(memory.iter().all(|&bytes| bytes < memory[0] + (256 << 10)));
    }
}
