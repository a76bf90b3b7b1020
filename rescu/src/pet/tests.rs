use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::layout::{Layout, MAX_PACKETS};
use super::*;
use crate::plan::{ByKind, Kind};
use crate::rtp::Malformed;

fn encode(
    priorities: [f64; 3],
    payload_bytes: usize,
    messages: &[(Kind, Vec<u8>)],
) -> Vec<Vec<u8>> {
    let mut group = Group::new(ByKind(priorities), payload_bytes);
    messages.iter().for_each(|(kind, message)| group.push(*kind, message));
    group.encode()
}

fn decode<'a>(payloads: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<Vec<u8>> {
    let mut decoder = Decoder::default();
    let mut messages: Vec<_> =
        payloads.into_iter().flat_map(|payload| decoder.add(7, payload).unwrap()).collect();
    messages.sort();
    messages
}

#[test]
fn a_group_has_its_specified_bytes() {
    let messages = [
        (Kind::I, vec![0xa1, 0xa2, 0xa3, 0xa4, 0xa5]),
        (Kind::B, vec![0xb1, 0xb2]),
        (Kind::B, vec![0xc1]),
    ];
    let hex = |payload: &Vec<u8>| {
        payload
            .chunks(2)
            .map(|pair| format!("{:02x}{:02x}", pair[0], pair[1]))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let payloads: Vec<_> = encode([0.5, 0.75, 1.0], 22, &messages).iter().map(hex).collect();
    assert_eq!(
        payloads,
        [
            "0000 0004 0002 0004 0003 0000 0004 0002 0005 a1a2 0002",
            "0001 0004 0002 0004 0003 0000 0004 0002 a3a4 a500 b1b2",
            "0002 0004 0002 0004 0003 0000 0004 0002 e055 aa7f 0001",
            "0003 0004 0002 0004 0003 0000 0004 0002 43f4 aedd c100",
        ]
    );
}

#[test]
fn every_subset_of_the_packets_restores_exactly_the_pictures_of_its_share() {
    let priorities = [0.4, 0.7, 0.9];
    let messages = [
        (Kind::I, vec![1; 70]),
        (Kind::P, vec![2; 40]),
        (Kind::P, vec![3; 51]),
        (Kind::B, vec![4; 60]),
    ];
    let payloads = encode(priorities, 64, &messages);
    assert_eq!(payloads.len(), 8);
    for subset in 0..1u32 << payloads.len() {
        let share = f64::from(subset.count_ones()) / payloads.len() as f64;
        let due = messages.iter().filter(|(kind, _)| share >= ByKind(priorities)[*kind]);
        let arrived = payloads.iter().enumerate().filter(|(index, _)| subset >> index & 1 == 1);
        assert!(
            decode(arrived.map(|(_, payload)| payload)).iter().eq(due.map(|(_, message)| message))
        );
    }
}

#[test]
fn a_group_that_is_not_full_has_room_for_the_largest_message() {
    for (payload_bytes, filler) in [(64, 500), (300, 4000), (8192, 4000)] {
        let mut group = Group::new(ByKind([MIN_PRIORITY; 3]), payload_bytes);
        for kind in Kind::ALL.into_iter().cycle() {
            if group.is_full() {
                break;
            }
            group.push(kind, &vec![1; filler]);
        }
        group.push(Kind::B, &[2; 40_000]);
        let payloads = group.encode();
        assert!(payloads.len() <= MAX_PACKETS && Layout::parse(&payloads[0]).is_ok());
        assert!(group.encode().is_empty());
    }
}

#[test]
fn a_packet_that_contradicts_its_group_is_refused() {
    let one = encode([0.5; 3], 64, &[(Kind::I, vec![1; 200])]);
    let other = encode([0.6; 3], 64, &[(Kind::I, vec![1; 200])]);
    let mut decoder = Decoder::default();
    assert_eq!(decoder.add(1, &one[0]), Ok(Vec::new()));
    assert_eq!(decoder.add(1, &other[1]), Err(Malformed::Inconsistent));
    assert_eq!(decoder.add(1, &one[1][..30]), Err(Malformed::Illegal));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(6), ..ProptestConfig::default() })]

    #[test]
    fn order_and_repeats_leave_no_trace(
        priorities in [MIN_PRIORITY..=1.0, MIN_PRIORITY..=1.0, MIN_PRIORITY..=1.0],
        payload_bytes in 64..1300usize,
        messages in vec((0..3usize, vec(any::<u8>(), 1..900)), 1..8),
        order in vec(any::<usize>(), 0..60),
    ) {
        let messages: Vec<_> = messages.into_iter().map(|(kind, message)| (Kind::ALL[kind], message)).collect();
        let payloads = encode(priorities, payload_bytes, &messages);
        prop_assert!(payloads.iter().all(|payload| payload.len() <= payload_bytes));
        let mut expected: Vec<_> = messages.into_iter().map(|(_, message)| message).collect();
        expected.sort();
        let shuffled = order.iter().map(|index| &payloads[index % payloads.len()]);
        prop_assert_eq!(decode(shuffled.chain(&payloads)), expected);
    }

    #[test]
    fn the_decoder_survives_any_damage_and_then_works(
        damage in vec((0..9u64, any::<usize>(), vec((0..64usize, any::<u8>()), 0..3)), 0..200),
    ) {
        let message = vec![9; 100];
        let payloads = encode([0.5; 3], 64, &[(Kind::P, message.clone())]);
        let mut decoder = Decoder::default();
        for (name, index, changes) in damage {
            let mut payload = payloads[index % payloads.len()].clone();
            let length = payload.len();
            changes.into_iter().for_each(|(place, byte)| payload[place % length] = byte);
            let _ = decoder.add(name, &payload);
        }
        let restored: Vec<_> = payloads.iter().flat_map(|payload| decoder.add(9, payload).unwrap()).collect();
        prop_assert_eq!(restored, [message]);
    }
}
