//! A receiver that finds its own clock, and what it lives through.

use std::time::Duration;

use rescu_codec::Format;

use super::pair::*;
use crate::rtp::{Packet, scramble};
use crate::scene::scene;
use crate::session::*;
use crate::stream::EncoderConfig;
use crate::units::FrameRate;

#[test]
fn the_clock_found_from_the_packets_is_the_scheduled_one() {
    let mut found = Pair::unscheduled(config(Scheme::Rescu, 4), 100);
    let mut agreed = Pair::new(config(Scheme::Rescu, 4), 100);
    let path = hit(4, &[0], Some(ms(250)));
    assert_eq!(found.run(30, &path).shown, agreed.run(30, &path).shown);
    assert_eq!(found.receiver.frame_rate().map(FrameRate::as_f64), Some(10.0));
}

#[test]
fn the_clock_follows_drift_both_ways() {
    for slower in [true, false] {
        let mut pair = Pair::unscheduled(config(Scheme::Rescu, 2), 800);
        // 0.1%, ten times what a crystal does, adds up to a third of an interval.
        for _ in 0..300 {
            let step = Duration::from_micros(100);
            pair.one_way = if slower { pair.one_way + step } else { pair.one_way - step };
            pair.run(1, clean);
        }
        assert_eq!(pair.damaged(), []);
        let ideal = INTERVAL * pair.shown.len() as u32 + pair.one_way;
        assert!(pair.shown.last().unwrap().0.abs_diff(ideal) < ms(3));
    }
}

#[test]
fn a_receiver_that_joins_late_gets_an_intra_picture() {
    let mut pair = Pair::unscheduled(config(Scheme::RescuRec, 3), 100);
    assert!(pair.run(20, |_| None).shown.is_empty());
    assert!(pair.run(30, clean).ends_exact(18));
    assert_eq!(pair.sender.stats().replenishments, 1);
}

#[test]
fn a_restarted_sender_takes_over_whatever_its_seed_and_format() {
    for (seed, format) in [(0, Format::Qcif), (1, Format::Qcif), (2, Format::Cif)] {
        let mut pair = Pair::unscheduled(config(Scheme::RescuRec, 3), 100);
        pair.run(30, clean);
        let coding = EncoderConfig::new(format, FrameRate::new(10, 1).unwrap());
        pair.restart_sender(SenderConfig::new(coding, Scheme::RescuRec).with_seed(seed));
        assert!(pair.run(20, clean).ends_exact(18), "seed {seed}");
        assert_eq!(pair.receiver.stats().restarts, 1);
    }
}

#[test]
fn a_pause_in_the_source_and_a_longer_route_are_followed() {
    let mut pair = Pair::unscheduled(config(Scheme::RescuRec, 3), 100);
    pair.run(10, clean).pause(ms(4050));
    assert!(pair.run(10, clean).ends_exact(8));
    pair.one_way = ms(700);
    assert!(pair.run(50, clean).ends_exact(15));
    assert_eq!(pair.receiver.stats().restarts, 0);
}

#[test]
fn after_a_long_outage_and_a_very_old_packet_the_next_block_repairs() {
    let mut pair = Pair::unscheduled(config(Scheme::Fec, 1).with_packet_size(64), 100);
    let before = pair.run(5, clean).transmitted.len();
    while pair.transmitted.len() < before + 5000 {
        pair.run(10, |_| None);
    }
    let old = pair.transmitted[before + 3].1.data.clone();
    pair.receiver.handle_packet(pair.now, &old);
    let next = pair.run(15, clean).sent.len() as u64;
    let repaired = pair.receiver.stats().repaired_in_time;
    assert!(pair.run(5, hit(next, &[0, 1], None)).ends_exact(8));
    assert_eq!(pair.receiver.stats().repaired_in_time, repaired + 2);
}

#[test]
fn stray_and_malformed_datagrams_are_counted_and_change_nothing() {
    let mut pair = Pair::unscheduled(config(Scheme::RescuRec, 3), 100);
    let mut other = Pair::new(config(Scheme::RescuRec, 3).with_seed(5), 100);
    other.run(3, clean);
    pair.run(5, clean);
    let own = Packet::parse(&pair.transmitted.last().unwrap().1.data).unwrap();
    for length in 0..=4 {
        let headless = Packet { payload: own.payload[..length].to_vec(), ..own.clone() };
        assert!(!pair.receiver.handle_packet(pair.now, &headless.to_bytes()));
    }
    for datagram in [&[][..], b"hello", &[0x80, 200, 0, 9, 0]] {
        assert!(!pair.receiver.handle_packet(pair.now, datagram));
    }
    for (_, packet) in &other.transmitted {
        assert!(!pair.receiver.handle_packet(pair.now, &packet.data));
    }
    assert_eq!(pair.run(10, clean).damaged(), []);
    let stats = pair.receiver.stats();
    assert_eq!(
        (stats.malformed, stats.stray, stats.restarts),
        (8, other.transmitted.len() as u64, 0)
    );
}

#[test]
fn corrupted_packets_never_panic_and_the_picture_comes_back() {
    for scheme in [Scheme::RescuHybrid, Scheme::Fec, Scheme::NewpredAck, Scheme::Pet] {
        let config =
            SenderConfig::new(coding().with_intra_period(10), scheme).with_packet_size(200);
        let mut pair = Pair::unscheduled(config, 100);
        let mut state = 3;
        for _ in 0..20 {
            let from = pair.transmitted.len();
            let packets = pair.run(1, clean).transmitted.split_off(from);
            for (_, packet) in packets {
                let mut data = packet.data;
                for reach in [32, data.len()] {
                    state = scramble(state);
                    let place = (state >> 8) as usize % reach.min(data.len());
                    data[place] ^= state as u8;
                }
                pair.receiver.handle_packet(pair.now, &data);
                pair.sender.handle_feedback(pair.now, PeerId(1), &data);
            }
        }
        pair.run(70, clean);
        assert!(pair.shown.iter().rev().take(10).any(|(_, exact)| *exact), "{scheme}");
    }
}

#[test]
fn a_stock_sender_s_late_pictures_repair_the_chain_and_its_format_can_change() {
    let mut receiver = Receiver::new(ReceiverConfig::default());
    let (mut arrivals, mut expected) = (Vec::new(), Vec::new());
    let mut sequence = 65_500_u16;
    for format in [Format::Qcif, Format::Cif] {
        let coding = EncoderConfig::new(format, FrameRate::new(10, 1).unwrap());
        let mut sender =
            Sender::new(SenderConfig::new(coding, Scheme::None).with_packet_size(400)).unwrap();
        for number in 0..10 {
            let (place, now) = (expected.len() as u32, INTERVAL * number as u32);
            sender.handle_picture(now, &scene(format, number)).unwrap();
            expected.push(sender.reconstruction().clone());
            let packets = std::iter::from_fn(|| sender.poll_transmit(now + INTERVAL));
            for packet in packets.filter(|packet| packet.kind == PacketKind::Periodic) {
                sequence = sequence.wrapping_add(1);
                let timestamp = (9000 * place).wrapping_sub(20_000);
                let stock = Packet {
                    tag: None,
                    sequence,
                    timestamp,
                    ..Packet::parse(&packet.data).unwrap()
                };
                arrivals.push((
                    INTERVAL * place + ms(if place == 4 { 250 } else { 0 }),
                    stock.to_bytes(),
                ));
            }
        }
    }
    let mut exact = Vec::new();
    for now in (0..=200).map(|step| ms(10 * step)) {
        for (_, datagram) in arrivals.iter().filter(|(time, _)| *time == now) {
            assert!(receiver.handle_packet(now, datagram));
        }
        while let Some(shown) = receiver.poll_picture(now) {
            exact.push(*shown.picture() == expected[exact.len()]);
        }
    }
    assert_eq!(exact, (0..20).map(|picture| picture != 4 && picture != 5).collect::<Vec<_>>());
}

#[test]
fn after_the_goodbye_both_ends_fall_silent() {
    let mut pair = Pair::unscheduled(config(Scheme::RescuFec, 4), 100);
    let now = pair.run(9, clean).now;
    pair.sender.finish(now);
    pair.pause(ms(5000));
    pair.run(0, clean);
    assert!(pair.receiver.is_finished());
    assert_eq!((pair.sender.poll_timeout(), pair.receiver.poll_timeout()), (None, None));
    assert_eq!(pair.shown.iter().filter(|(_, exact)| *exact).count(), 9);
}
