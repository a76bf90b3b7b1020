use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rescu_codec::{Format, Picture};

use super::*;
use crate::rtp::{Payload, Sequence, Start, packetise, scramble};
use crate::scene::scene;
use crate::stream::{Encoder, EncoderConfig};
use crate::units::{FrameRate, PictureNumber, Ptdd};

struct Coded {
    heading: Heading,
    fragments: Vec<Fragment>,
    bytes: Vec<u8>,
    reconstruction: Picture,
}

fn encode(format: Format, ptdd: u32, count: u64) -> Vec<Coded> {
    let config = EncoderConfig::new(format, FrameRate::H261).with_ptdd(Ptdd::new(ptdd).unwrap());
    let mut encoder = Encoder::new(config).unwrap();
    let code = |number| {
        let picture = encoder.encode(&scene(format, number)).unwrap().unwrap();
        Coded {
            heading: Heading {
                number: picture.number(),
                link: picture.reference().map_or(Link::Intra, Link::To),
                periodic: picture.is_periodic(),
                format: Some(format),
            },
            fragments: fragments(packetise(picture.coded(), 100)),
            bytes: picture.bytes().to_vec(),
            reconstruction: picture.reconstruction().clone(),
        }
    };
    (0..count).map(code).collect()
}

fn fragments(payloads: Vec<Vec<u8>>) -> Vec<Fragment> {
    let fragment = |(place, payload): (usize, &Vec<u8>)| Fragment {
        sequence: Sequence(place as i64),
        marker: place + 1 == payloads.len(),
        payload: Payload::parse(payload).unwrap(),
    };
    payloads.iter().enumerate().map(fragment).collect()
}

struct Player {
    decoder: RepairingDecoder,
    screen: Option<Screen>,
}

impl Player {
    fn new(open: usize, concealment: Concealment) -> Self {
        Self { decoder: RepairingDecoder::new(Depth { open, kept: 1 }, concealment), screen: None }
    }

    fn give(&mut self, picture: &Coded, place: usize) -> Arrival {
        self.decoder.insert(picture.heading, picture.fragments[place].clone())
    }

    /// Delivers the picture's fragments but for those `withheld`, and tells whether it shows exactly.
    fn play(&mut self, picture: &Coded, withheld: impl Fn(usize) -> bool) -> bool {
        for place in (0..picture.fragments.len()).filter(|place| !withheld(*place)) {
            self.give(picture, place);
        }
        self.show(picture)
    }

    fn show(&mut self, picture: &Coded) -> bool {
        let shown = self.decoder.show(picture.heading.number, &mut self.screen);
        let screen = self.screen.as_ref().filter(|_| shown);
        let exact = screen.is_some_and(|screen| screen.picture == picture.reconstruction);
        assert!(
            exact || screen.is_none_or(|screen| !screen.damaged.is_empty()),
            "damage went unnoticed"
        );
        exact
    }

    fn buffers(&mut self, decode_everything: bool) -> Vec<Picture> {
        self.decoder
            .repair(decode_everything)
            .into_iter()
            .map(|(picture, _)| picture.clone())
            .collect()
    }
}

/// Plays `pictures` with a share of the fragments lost (by `losses`), and the others delayed,
/// repeated and shuffled (by `order`), each inside its picture's window. The last is complete.
fn play_disordered(
    pictures: &[Coded],
    player: &mut Player,
    window: u64,
    losses: (u64, u64),
    order: u64,
) {
    let last = pictures.len() as u64 - 1;
    let mut arrivals = Vec::new();
    for (number, picture) in (0..).zip(pictures) {
        for place in 0..picture.fragments.len() {
            let dice = |seed: u64, throw: u64| {
                scramble(seed ^ scramble(number << 32 | (place as u64) << 8 | throw))
            };
            // One fragment always comes, or the picture could stay unknown to one order only.
            if place == 0 || dice(losses.0, 0) % 100 >= losses.1 {
                for copy in 0..=dice(order, 1) % 2 {
                    let delay = if place == 0 && number == last {
                        0
                    } else {
                        dice(order, 2 + copy) % (window + 1)
                    };
                    arrivals.push((number + delay, dice(order, 4 + copy), picture, place));
                }
            }
        }
    }
    arrivals.sort_by_key(|&(time, rank, ..)| (time, rank));
    let mut shown = 0;
    for (time, _, picture, place) in arrivals {
        while shown < time.min(last + 1) {
            player.show(&pictures[shown as usize]);
            shown += 1;
        }
        player.give(picture, place);
    }
    pictures[shown as usize..].iter().for_each(|picture| _ = player.show(picture));
}

fn any_concealment() -> impl Strategy<Value = Concealment> {
    prop_oneof![Just(Concealment::Copy), Just(Concealment::Motion)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(261),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_order_delay_and_repetition_in_the_window_ends_in_the_encoder_s_reference(
        ptdd in 1..5_u32, depth in 1..=8_usize, concealment in any_concealment(), order: u64,
    ) {
        let pictures = encode(Format::Qcif, ptdd, u64::from(ptdd) * 9 + 1);
        let mut player = Player::new(depth, concealment);
        play_disordered(&pictures, &mut player, u64::from(ptdd) * depth as u64, (0, 0), order);
        let periodic = pictures.iter().filter(|picture| picture.heading.periodic).skip(10 - depth);
        let expected: Vec<_> = periodic.map(|picture| picture.reconstruction.clone()).collect();
        prop_assert!(player.buffers(false) == expected);
        prop_assert!(!player.decoder.has_lasting_damage());
    }

    #[test]
    fn with_losses_too_the_order_leaves_no_trace_and_the_lists_equal_decoding_again(
        depth in 1..=8_usize, concealment in any_concealment(), losses: u64, order: u64,
    ) {
        let pictures = encode(Format::Qcif, 1, 10);
        let (mut prompt, mut tardy) = (Player::new(depth, concealment), Player::new(depth, concealment));
        play_disordered(&pictures, &mut prompt, 0, (losses, 20), order);
        play_disordered(&pictures, &mut tardy, depth as u64, (losses, 20), order);
        let through_the_lists = tardy.buffers(false);
        prop_assert!(through_the_lists == tardy.buffers(true));
        prop_assert!(through_the_lists == prompt.buffers(false));
    }

    #[test]
    fn loss_in_a_non_periodic_picture_harms_that_picture_alone(
        ptdd in 2..6_u32, victim in 0..100_u32, lost in 1..u64::MAX, concealment in any_concealment(),
    ) {
        let victim = (ptdd + 1 + victim % (ptdd - 1)) as usize;
        let mut player = Player::new(2, concealment);
        for (number, picture) in encode(Format::Qcif, ptdd, u64::from(ptdd) * 3).iter().enumerate() {
            let exact = player.play(picture, |place| number == victim && lost >> (place % 64) & 1 == 1);
            prop_assert!(exact || number == victim);
        }
    }

    #[test]
    fn a_packet_past_the_window_changes_nothing(ptdd in 1..4_u32, depth in 1..=4_usize, place in 0..3_usize) {
        let ptdd_pictures = ptdd as usize;
        let pictures = encode(Format::Qcif, ptdd, (ptdd_pictures * (depth + 1) + 1) as u64);
        let mut player = Player::new(depth, Concealment::Motion);
        for (number, picture) in pictures.iter().enumerate() {
            prop_assert!(!player.decoder.has_lasting_damage());
            player.play(picture, |other| number == ptdd_pictures && other == place);
        }
        let before = player.buffers(false);
        prop_assert_eq!(player.give(&pictures[ptdd_pictures], place), Arrival::TooLate);
        prop_assert!(player.buffers(true) == before);
    }
}

#[test]
fn every_packet_decodes_alone() {
    for format in [Format::Qcif, Format::Cif] {
        let pictures = encode(format, 1, 2);
        assert!(
            pictures[1]
                .fragments
                .iter()
                .any(|fragment| matches!(fragment.payload.start, Start::After(_)))
        );
        let mut covered = 0;
        for alone in 0..pictures[1].fragments.len() {
            let mut player = Player::new(1, Concealment::Copy);
            assert!(player.play(&pictures[0], |_| false));
            player.play(&pictures[1], |place| place != alone);
            let screen = player.screen.unwrap();
            let mut patched = screen.picture.clone();
            screen
                .concealed
                .iter()
                .for_each(|index| patched.copy_macroblock(&pictures[1].reconstruction, index));
            assert!(patched == pictures[1].reconstruction, "{format} packet {alone}");
            covered += format.macroblock_count() - screen.concealed.len();
        }
        assert!(covered > format.macroblock_count() * 3 / 4);
    }
}

#[test]
fn a_late_packet_rebuilds_only_its_dependants() {
    let pictures = encode(Format::Cif, 1, 4);
    let middle = pictures[1].fragments.len() / 2;
    let mut player = Player::new(3, Concealment::Motion);
    for (number, picture) in pictures.iter().enumerate() {
        assert_eq!(player.play(picture, |place| (number, place) == (1, middle)), number == 0);
    }
    assert_eq!(player.screen.as_ref().unwrap().origins, [PictureNumber::new(1)]);
    assert_eq!(player.give(&pictures[1], middle), Arrival::Late);
    assert_eq!(player.give(&pictures[1], middle), Arrival::Duplicate);
    for ((buffer, rebuilt), picture) in player.decoder.repair(false).into_iter().zip(&pictures[1..])
    {
        assert!(*buffer == picture.reconstruction);
        assert!((1..100).contains(&rebuilt), "{rebuilt} of 396");
    }
}

#[test]
fn cuts_in_mid_macroblock_are_joined_in_any_order() {
    let mut pictures = encode(Format::Qcif, 1, 3);
    for picture in &mut pictures {
        let payloads = picture.bytes.chunks(37).map(|data| [&[1, 0, 0, 0], data].concat());
        picture.fragments = fragments(payloads.collect());
        picture.heading.link = Link::Previous;
    }
    for order in 0..8 {
        let mut player = Player::new(3, Concealment::Motion);
        play_disordered(&pictures, &mut player, 2, (0, 0), order);
        assert!(player.buffers(false).last() == Some(&pictures[2].reconstruction));
    }

    let mut player = Player::new(3, Concealment::Motion);
    player.play(&pictures[0], |place| place == 2);
    let concealed = player.screen.unwrap().concealed;
    assert_eq!(concealed.iter().last().map(|index| index.get()), Some(32), "the next GOB decodes");
}

#[test]
fn motion_conceals_a_pan_better_than_copying() {
    let pictures = encode(Format::Cif, 1, 2);
    let error = |concealment| {
        let mut player = Player::new(1, concealment);
        player.play(&pictures[0], |_| false);
        player.play(&pictures[1], |place| place % 5 == 2);
        let shown = player.screen.unwrap().picture;
        let pairs = shown.as_bytes().iter().zip(pictures[1].reconstruction.as_bytes());
        pairs.map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2)).sum::<u64>()
    };
    assert!(error(Concealment::Motion) < error(Concealment::Copy));
}
