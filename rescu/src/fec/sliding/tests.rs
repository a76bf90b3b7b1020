use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::field::{invert, multiply};
use super::*;
use crate::rtp::{Packet, Reference, Stream, Tag};

/// Pictures of so many media and parity packets, as sent, with numbers that wrap. Every other one
/// is periodic.
fn stream(shapes: &[(usize, usize)], random: &mut ChaCha8Rng) -> Vec<Packet> {
    let (mut window, mut sent, mut next) = (Window::default(), Vec::new(), [0xfffd_u16, 0xffff]);
    for (number, &(count, parity)) in (0_u16..).zip(shapes) {
        let periodic = number % 2 == 0;
        let tag = Tag {
            picture: number.wrapping_sub(2),
            reference: Reference::Back(1 + u8::from(periodic)),
            sequence_before: next[0].wrapping_sub(1),
            periodic,
            ..Tag::EXAMPLE
        };
        let timestamp = (3000 * u32::from(number)).wrapping_sub(4000);
        let header = Packet { timestamp, tag: Some(tag), ..Packet::example(0, false, &[]) };
        let packet = |place| {
            let mut payload = vec![0; 1 + random.next_u32() as usize % 40];
            random.fill_bytes(&mut payload);
            let next = &mut next[usize::from(!periodic)];
            let sequence = std::mem::replace(next, next.wrapping_add(1));
            header.sibling(Stream::of_picture(periodic), sequence, place + 1 == count, payload)
        };
        let media: Vec<_> = (0..count).map(packet).collect();
        let parity = window.protect(&media, parity, 8).unwrap();
        sent.extend(media.into_iter().chain(parity));
    }
    sent
}

fn add(restorer: &mut Restorer, packet: &Packet) -> Vec<Packet> {
    let tag = packet.tag.unwrap();
    match is_sliding(packet) {
        true => restorer.add_parity(packet, tag, tag.sequence_before).unwrap(),
        false => restorer.add_media(packet, tag),
    }
}

/// The places in `sent` of the media packets that a receiver has after these `arrivals`. It must
/// restore nothing else.
fn held(sent: &[Packet], arrivals: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let (mut restorer, mut places) = (Restorer::default(), Vec::new());
    // `before` is the only field that a symbol does not carry.
    let comparable = |packet: &Packet| Packet {
        tag: packet.tag.map(|tag| Tag { sequence_before: 0, ..tag }),
        ..packet.clone()
    };
    for place in arrivals {
        places.extend(sent[place].stream.is_media().then_some(place));
        for restored in add(&mut restorer, &sent[place]) {
            places
                .push(sent.iter().position(|it| comparable(it) == comparable(&restored)).unwrap());
        }
    }
    places.sort_unstable();
    places.dedup();
    places
}

fn media(sent: &[Packet]) -> Vec<usize> {
    (0..sent.len()).filter(|&place| sent[place].stream.is_media()).collect()
}

#[test]
fn products_are_those_of_the_polynomials() {
    for (a, b) in (0..=255_u8).flat_map(|a| (0..=255_u8).map(move |b| (a, b))) {
        let wide =
            (0..8).filter(|bit| b >> bit & 1 == 1).fold(0, |sum, bit| sum ^ u16::from(a) << bit);
        let reduce = |wide: u16, bit: u16| wide ^ ((wide >> (bit + 8) & 1) * (0x11d << bit));
        assert_eq!(u16::from(multiply(a, b)), (0..8).rev().fold(wide, reduce));
    }
    assert!((1..=255).all(|a| multiply(a, invert(a)) == 1));
}

#[test]
fn a_picture_that_is_lost_whole_comes_back_from_the_next_one_s_parity() {
    let sent = stream(&[(2, 1), (1, 2)], &mut ChaCha8Rng::seed_from_u64(1));
    assert_eq!(held(&sent, [3, 4]), [3]);
    assert_eq!(held(&sent, [3, 4, 5]), [0, 1, 3]);
}

#[test]
fn every_loss_that_enough_parity_could_restore_nearly_always_is() {
    // Three periodic packets with one parity, two that are not with one, and two more with two.
    let sent = stream(&[(3, 1), (2, 1), (2, 2)], &mut ChaCha8Rng::seed_from_u64(2));
    let covers = [(3, 0b111), (6, 0b11_0111), (9, 0b1_1000_0111), (10, 0b1_1000_0111)];
    let (mut possible, mut restored) = (0, 0);
    for lost in 0..1_u32 << sent.len() {
        let (missing, arrived) = (lost & 0b1_1011_0111, |place: &usize| lost >> place & 1 == 0);
        // Hall's condition: every set of missing packets is in at least as many equations.
        let equations =
            |set: u32| covers.iter().filter(|it| arrived(&it.0) && it.1 & set != 0).count();
        let is_possible = (1..=missing)
            .all(|set| set & !missing != 0 || equations(set) >= set.count_ones() as usize);
        let is_whole = held(&sent, (0..sent.len()).filter(arrived)) == media(&sent);
        assert!(is_possible || !is_whole, "{lost:011b}");
        (possible, restored) = (possible + u32::from(is_possible), restored + u32::from(is_whole));
    }
    assert!(possible > 300 && restored * 100 >= possible * 98, "{restored} of {possible}");
}

#[test]
fn order_and_repeats_leave_no_trace() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut gained = 0;
    for _ in 0..200 {
        let shapes =
            [(); 8].map(|()| (1 + random.next_u32() as usize % 6, random.next_u32() as usize % 4));
        let sent = stream(&shapes, &mut random);
        let mut arrivals: Vec<_> = (0..sent.len()).filter(|_| random.next_u32() % 5 > 0).collect();
        let expected = held(&sent, arrivals.clone());
        gained += expected.iter().filter(|place| !arrivals.contains(place)).count();
        arrivals.extend_from_within(..5);
        arrivals.sort_by_cached_key(|_| random.next_u32());
        assert_eq!(held(&sent, arrivals), expected);
    }
    assert!(gained > 400, "{gained}");
}

#[test]
fn a_request_is_needed_only_for_what_parity_leaves() {
    let sent = stream(&[(4, 1), (1, 1)], &mut ChaCha8Rng::seed_from_u64(4));
    let mut restorer = Restorer::default();
    assert!([3, 4, 5, 6].iter().all(|&place| add(&mut restorer, &sent[place]).is_empty()));
    assert_eq!(Vec::from_iter(restorer.covered()), [sent[1].sequence, sent[2].sequence]);
    assert_eq!(add(&mut restorer, &sent[0]), sent[1..3]);
}

#[test]
fn an_outage_is_forgotten_once_it_has_left_the_window() {
    let sent = stream(&[(5, 2); 300], &mut ChaCha8Rng::seed_from_u64(5));
    let arrives =
        |place: &usize| if *place < 1500 { place.is_multiple_of(2) } else { place % 7 != 1 };
    let held = held(&sent, (0..sent.len()).filter(arrives));
    let late = |places: Vec<usize>| Vec::from_iter(places.into_iter().filter(|&it| it >= 1750));
    assert_eq!(late(held), late(media(&sent)));
}

#[test]
fn a_relay_s_renumbering_restores_the_right_packet_or_none() {
    for shift in [1, 2, 0xffff, 700] {
        let mut sent = stream(&[(1, 0), (3, 1), (1, 0), (3, 1)], &mut ChaCha8Rng::seed_from_u64(6));
        for packet in sent.iter_mut().filter(|packet| packet.stream == Stream::NonPeriodic) {
            packet.sequence = packet.sequence.wrapping_add(shift);
        }
        // The shift shows in a picture's last packet, and is remembered.
        assert_eq!(held(&sent, [0, 1, 3, 4, 5, 6, 7, 9]), media(&sent));
        assert!(shift == 700 || held(&sent, [0, 1, 2, 4]) == [0, 1, 2]);
    }
}

#[test]
fn a_header_that_no_sender_makes_is_refused() {
    let sent = stream(&[(2, 1)], &mut ChaCha8Rng::seed_from_u64(7));
    for (own, earlier, length) in [(0, 0, 20), (100, 93, 20), (2, 0, 13), (2, 0, 4), (2, 0, 9000)] {
        let mut packet = sent[2].clone();
        (packet.payload[3], packet.payload[4]) = (own, earlier);
        packet.payload.resize(length, 0);
        assert!(Restorer::default().add_parity(&packet, packet.tag.unwrap(), 0).is_err());
    }
}
