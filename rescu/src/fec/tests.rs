use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::*;
use crate::rtp::{Packet, Stream};
use crate::units::PictureNumber;

const PICTURE: PictureNumber = PictureNumber::new(0x0104);

/// A picture's packets, of unequal lengths, with sequence numbers that wrap.
fn picture(count: usize, random: &mut ChaCha8Rng) -> Vec<Packet> {
    let packet = |place: usize| {
        let mut payload = vec![0; 5 + random.next_u32() as usize % 250];
        random.fill_bytes(&mut payload);
        Packet::example(0xfffe_u16.wrapping_add(place as u16), place + 1 == count, &payload)
    };
    (0..count).map(packet).collect()
}

/// The media packets, as bytes and in order, that a receiver of `arrivals` ends up with.
fn received<'a>(arrivals: impl Iterator<Item = &'a Packet>) -> Vec<Vec<u8>> {
    let mut blocks = Blocks::default();
    let mut media = Vec::new();
    for packet in arrivals {
        let packet = Packet::parse(&packet.to_bytes()).unwrap();
        media.extend(blocks.add(PICTURE, &packet).unwrap());
        media.extend((packet.stream != Stream::Parity).then_some(packet));
    }
    media.sort_by_key(|packet| packet.sequence.wrapping_add(2));
    media.iter().map(Packet::to_bytes).collect()
}

#[test]
fn four_of_six_packets_restore_all_and_three_invent_nothing() {
    let media = picture(4, &mut ChaCha8Rng::seed_from_u64(1));
    let sent = [media.clone(), protect(&media, 2)].concat();
    for lost in 0..64_u32 {
        let arrives = |place: &usize| lost >> place & 1 == 0;
        let expected = (0..4).filter(|place| lost.count_ones() <= 2 || arrives(place));
        assert_eq!(
            received((0..6).filter(arrives).map(|place| &sent[place])),
            expected.map(|place| media[place].to_bytes()).collect::<Vec<_>>(),
            "lost {lost:06b}"
        );
    }
}

#[test]
fn any_k_of_n_packets_in_any_order_restore_a_block() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..100 {
        let (k, parity) =
            (1 + random.next_u32() as usize % 60, 1 + random.next_u32() as usize % 20);
        let media = picture(k, &mut random);
        let mut sent = [media.clone(), protect(&media, parity)].concat();
        sent.sort_by_cached_key(|_| random.next_u32());
        let expected: Vec<_> = media.iter().map(Packet::to_bytes).collect();
        assert_eq!(received(sent.iter().take(k)), expected, "{k} + {parity}");
    }
}

#[test]
fn parity_in_hand_spares_as_many_requests() {
    let media = picture(6, &mut ChaCha8Rng::seed_from_u64(3));
    let mut blocks = Blocks::default();
    for packet in media[..3].iter().chain(&protect(&media, 3)[..2]) {
        assert_eq!(blocks.add(PICTURE, packet), Ok(Vec::new()));
    }
    assert_eq!(blocks.covered(), [media[5].sequence, media[4].sequence]);
}

#[test]
fn a_repeat_with_another_payload_does_not_replace_the_first() {
    let packets = picture(3, &mut ChaCha8Rng::seed_from_u64(1));
    let longer = Packet { payload: vec![9; 60_000], ..packets[0].clone() };
    let mut blocks = Blocks::default();
    for packet in [&packets[0], &longer, &packets[2]] {
        assert_eq!(blocks.add(PICTURE, packet), Ok(Vec::new()));
    }
    assert_eq!(blocks.add(PICTURE, &protect(&packets, 1)[0]), Ok(vec![packets[1].clone()]));
}
