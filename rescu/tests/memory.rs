//! What a receiver holds. It has a program to itself, so that every byte allocated is its own.

use std::alloc::System;
use std::time::Duration;

use cap::Cap;
use rescu::{
    Cascade, EncoderConfig, Format, FrameRate, Picture, Preset, Ptdd, Receiver, ReceiverConfig,
    Scheme, Sender, SenderConfig,
};

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

const PICTURES: u32 = 24;

/// The packets of pictures that change all over.
fn dense_packets(scheme: Scheme) -> Vec<(Duration, Vec<u8>)> {
    let rate = FrameRate::new(10, 1).unwrap();
    let coding = EncoderConfig::new(Format::Cif, rate).with_preset(Preset::Fast);
    let config = SenderConfig::new(coding.with_ptdd(Ptdd::new(3).unwrap()), scheme);
    let config = config.with_cascade(Cascade::new(2).unwrap());
    let mut sender = Sender::new(config.with_packet_size(256)).unwrap();
    let (mut source, mut packets) = (Picture::new(Format::Cif), Vec::new());
    for number in 0..PICTURES {
        for (place, sample) in (number..).zip(source.as_bytes_mut()) {
            *sample = (place / 3).wrapping_mul(place / 700 + number) as u8 / 4;
        }
        let now = rate.time_of(number.into());
        assert!(sender.handle_picture(now, &source).unwrap().bits > 100_000);
        let sent = std::iter::from_fn(|| sender.poll_transmit(now + rate.interval()));
        packets.extend(sent.map(|packet| (now, packet.data)));
    }
    packets
}

/// The most that a receiver holds between calls, when one packet in thirty comes a period late.
fn most_held(packets: &[(Duration, Vec<u8>)]) -> usize {
    let late = |place| Duration::from_millis(if place % 30 == 29 { 300 } else { 0 });
    let arrivals = (0..).zip(packets);
    let mut arrivals =
        Vec::from_iter(arrivals.map(|(place, (time, data))| (*time + late(place), data)));
    arrivals.sort_by_key(|(time, _)| *time);

    let (before, mut most) = (HEAP.allocated(), 0);
    let mut receiver = Receiver::new(ReceiverConfig::default());
    for (now, data) in arrivals {
        receiver.handle_packet(now, data);
        while receiver.poll_picture(now).is_some() {}
        while receiver.poll_feedback(now).is_some() {}
        most = most.max(HEAP.allocated() - before);
    }
    assert!(receiver.stats().repaired_late > 0);
    most
}

#[test]
fn a_cif_receiver_with_a_cascade_of_two_holds_under_4_mb() {
    for scheme in [Scheme::RescuRec, Scheme::RescuFec] {
        let before = HEAP.allocated();
        let held = most_held(&dense_packets(scheme));
        // Reed-Solomon's tables are made on first use and shared by the whole process.
        let tables = HEAP.allocated() - before;
        println!("{scheme}: {held} bytes, and {tables} of tables");
        assert!(held < 4_000_000);
    }
}
