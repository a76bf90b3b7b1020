use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rescu_codec::{Codec, Format, Picture, Size, Start, Syntax, copy_macroblock};

use super::*;
use crate::rtp::{PayloadFormat, Sequence, scramble};
use crate::scene::scene;
use crate::stream::{Encoder, EncoderConfig, Guidance};
use crate::units::{FrameRate, PictureNumber, Ptdd};

struct Coded {
    heading: Heading,
    fragments: Vec<Fragment>,
    bytes: Vec<u8>,
    reconstruction: Picture,
}

/// Both codecs at a size of H.261's.
fn syntaxes(format: Format) -> [Syntax; 2] {
    [format.into(), Syntax::h263(format.into())]
}

/// Either codec, and H.263 off the macroblock grid too.
fn any_syntax() -> impl Strategy<Value = Syntax> {
    let [h261, h263] = syntaxes(Format::Qcif);
    prop_oneof![Just(h261), Just(h263), Just(Syntax::h263(Size::new(164, 132).unwrap()))]
}

fn encode(syntax: Syntax, ptdd: u32, count: u64) -> Vec<Coded> {
    const PAYLOAD_BYTES: usize = 100;
    let config = EncoderConfig::of(syntax, FrameRate::H261).with_ptdd(Ptdd::new(ptdd).unwrap());
    let (mut encoder, format) = (Encoder::new(config).unwrap(), PayloadFormat::of(syntax.codec()));
    let code = |number| {
        let slice_bytes = format.slice_bytes(PAYLOAD_BYTES, number == 0);
        let guidance = Guidance { slice_bytes, ..Guidance::default() };
        let picture =
            encoder.encode_guided(&scene(syntax.size(), number), &guidance).unwrap().unwrap();
        Coded {
            heading: Heading {
                number: picture.number(),
                basis: picture.reference().map_or(Basis::Intra, Basis::To),
                periodic: picture.is_periodic(),
                syntax: Some(syntax),
            },
            fragments: fragments(
                format,
                true,
                format.packetise(picture.coded(), PAYLOAD_BYTES, number == 0),
            ),
            bytes: picture.bytes().to_vec(),
            reconstruction: picture.reconstruction().clone(),
        }
    };
    (0..count).map(code).collect()
}

fn fragments(format: PayloadFormat, ours: bool, payloads: Vec<Vec<u8>>) -> Vec<Fragment> {
    let fragment = |(place, payload): (usize, &Vec<u8>)| Fragment {
        sequence: Sequence(place as i64),
        marker: place + 1 == payloads.len(),
        piece: format.parse(payload, ours).unwrap(),
    };
    payloads.iter().enumerate().map(fragment).collect()
}

/// Whether the shown part of a buffer is this picture.
fn shows(buffer: &Picture, picture: &Picture) -> bool {
    rescu_codec::Component::ALL.into_iter().all(|component| {
        let (whole, shown) = (buffer.plane(component), picture.plane(component));
        (0..shown.height()).all(|y| whole.row(y).starts_with(shown.row(y)))
    })
}

/// The macroblocks in which two pictures differ.
fn differing(a: &Picture, b: &Picture) -> rescu_codec::Region {
    let (mut padders, size) = (<[rescu_codec::Padder; 2]>::default(), a.size());
    let [first, second] = &mut padders;
    let (a, b) = (first.pad(a), second.pad(b));
    let mut patched = a.clone();
    let differs = |&position: &_| {
        copy_macroblock(b, &mut patched, position);
        let differs = patched != *a;
        copy_macroblock(a, &mut patched, position);
        differs
    };
    size.macroblocks().filter(differs).collect()
}

struct Player {
    decoder: RepairingDecoder,
    screen: Option<Screen>,
}

impl Player {
    fn new(open: usize, concealment: Concealment) -> Self {
        Self {
            decoder: RepairingDecoder::new(Depth { open, kept: 1 }, concealment, 1 << 20),
            screen: None,
        }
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
        let exact = screen.is_some_and(|screen| *screen.picture() == picture.reconstruction);
        if let Some(screen) = screen.filter(|_| !exact) {
            let unnoticed = differing(screen.picture(), &picture.reconstruction) - screen.damaged;
            assert!(unnoticed.is_empty(), "damage went unnoticed in {unnoticed:?}");
        }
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

/// What happens to packets on their way. Each seed decides one thing.
#[derive(Clone, Copy, Debug)]
struct Disorder {
    /// The longest delay, in pictures.
    window: u64,
    /// A seed, and the percentage of pictures that are lost whole. A third as many fragments are.
    losses: (u64, u64),
    /// A seed, and the percentage of pictures that are late as a whole.
    delays: (u64, u64),
    /// The order of the fragments that come between two displays.
    shuffle: u64,
}

fn any_disorder() -> impl Strategy<Value = Disorder> {
    let seeds = ((any::<u64>(), 0..70_u64), (any::<u64>(), 0..100_u64), any::<u64>());
    seeds.prop_map(|(losses, delays, shuffle)| Disorder { window: 0, losses, delays, shuffle })
}

/// Plays `pictures` with some fragments lost, and the others delayed, repeated and shuffled.
fn play_disordered(pictures: &[Coded], player: &mut Player, disorder: Disorder) {
    let Disorder { window, losses, delays: (order, late), shuffle } = disorder;
    let last = pictures.len() as u64 - 1;
    let mut arrivals = Vec::new();
    for (number, picture) in (0..).zip(pictures) {
        let dice = |seed: u64, place: usize, throw: u64| {
            scramble(seed ^ scramble(number << 32 | (place as u64) << 8 | throw))
        };
        // The first and the last picture mark where the cascade begins and ends.
        let is_inner = 0 < number && number < last;
        if is_inner && dice(losses.0, 0, 9) % 100 < losses.1 {
            continue;
        }
        // A late non-periodic picture is a lost one, and could have named a reference.
        let window = if picture.heading.periodic || losses.1 == 0 { window } else { 0 };
        let least_delay = match is_inner && dice(order, 0, 9) % 100 < late {
            true => (1 + dice(order, 0, 8) % (window + 1)).min(window),
            false => 0,
        };
        for place in 0..picture.fragments.len() {
            let is_anchor = place == 0 && !is_inner;
            if is_anchor || dice(losses.0, place, 0) % 300 >= losses.1 {
                for copy in 0..=dice(order, place, 1) % 2 {
                    let delay = (dice(order, place, 2 + copy) % (window + 1)).max(least_delay);
                    let time = number + if is_anchor { 0 } else { delay };
                    arrivals.push((time, dice(shuffle, place, 4 + copy), picture, place));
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
        cases: 72,
        rng_seed: RngSeed::Fixed(261),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_order_delay_and_repetition_in_the_window_ends_in_the_encoder_s_reference(
        syntax in any_syntax(), ptdd in 1..5_u32, depth in 1..=8_usize, concealment in any_concealment(), disorder in any_disorder(),
    ) {
        let pictures = encode(syntax, ptdd, u64::from(ptdd) * 9 + 1);
        let mut player = Player::new(depth, concealment);
        let window = u64::from(ptdd) * depth as u64;
        play_disordered(&pictures, &mut player, Disorder { window, losses: (0, 0), ..disorder });
        let periodic = pictures.iter().filter(|picture| picture.heading.periodic).skip(10 - depth);
        let buffers = player.buffers(false);
        prop_assert_eq!(buffers.len(), depth);
        prop_assert!(buffers.iter().zip(periodic).all(|(buffer, picture)| shows(buffer, &picture.reconstruction)));
        prop_assert!(!player.decoder.has_lasting_damage());
    }

    #[test]
    fn with_losses_too_the_order_leaves_no_trace_and_the_lists_equal_decoding_again(
        syntax in any_syntax(), ptdd in 1..3_u32, depth in 1..=8_usize, concealment in any_concealment(), disorder in any_disorder(),
    ) {
        let pictures = encode(syntax, ptdd, u64::from(ptdd) * 9 + 1);
        let (mut prompt, mut tardy) = (Player::new(depth, concealment), Player::new(depth, concealment));
        play_disordered(&pictures, &mut prompt, disorder);
        play_disordered(&pictures, &mut tardy, Disorder { window: u64::from(ptdd) * depth as u64, ..disorder });
        let through_the_lists = tardy.buffers(false);
        prop_assert!(through_the_lists == tardy.buffers(true));
        prop_assert!(through_the_lists == prompt.buffers(false));
    }

    #[test]
    fn past_the_window_too_the_order_between_two_displays_leaves_no_trace(
        syntax in any_syntax(), depth in 1..=4_usize, beyond in 1..4_usize, disorder in any_disorder(), other: u64,
    ) {
        let pictures = encode(syntax, 1, 10);
        let [first, second] = [disorder.shuffle, other].map(|shuffle| {
            let mut player = Player::new(depth, Concealment::Motion);
            play_disordered(&pictures, &mut player, Disorder { window: (depth + beyond) as u64, shuffle, ..disorder });
            player.buffers(false)
        });
        prop_assert!(first == second);
    }

    #[test]
    fn loss_in_a_non_periodic_picture_harms_that_picture_alone(
        syntax in any_syntax(), ptdd in 2..6_u32, victim in 0..100_u32, lost in 1..u64::MAX, concealment in any_concealment(),
    ) {
        let victim = (ptdd + 1 + victim % (ptdd - 1)) as usize;
        let mut player = Player::new(2, concealment);
        for (number, picture) in encode(syntax, ptdd, u64::from(ptdd) * 3).iter().enumerate() {
            let exact = player.play(picture, |place| number == victim && lost >> (place % 64) & 1 == 1);
            prop_assert!(exact || number == victim);
        }
    }

    #[test]
    fn a_packet_past_the_window_changes_nothing(
        syntax in any_syntax(), ptdd in 1..4_u32, depth in 1..=4_usize, place in 0..3_usize,
    ) {
        let ptdd_pictures = ptdd as usize;
        let pictures = encode(syntax, ptdd, (ptdd_pictures * (depth + 1) + 1) as u64);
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
    for syntax in [Format::Qcif, Format::Cif].into_iter().flat_map(syntaxes) {
        let pictures = encode(syntax, 1, 2);
        let resumes = |fragment: &Fragment| matches!(fragment.piece.start, Start::After(_));
        assert_eq!(pictures[1].fragments.iter().any(resumes), syntax.codec() == Codec::H261);
        let (count, mut covered) = (syntax.size().macroblock_count(), 0);
        for alone in 0..pictures[1].fragments.len() {
            let mut player = Player::new(1, Concealment::Copy);
            assert!(player.play(&pictures[0], |_| false));
            // Playing checks that all which is not marked as damaged is exact.
            player.play(&pictures[1], |place| place != alone);
            let screen = player.screen.unwrap();
            assert!(syntax.codec() != Codec::H261 || screen.damaged == screen.concealed);
            covered += count - screen.concealed.len();
        }
        assert!(covered > count * 3 / 4 && (covered == count || syntax.codec() == Codec::H261));
    }
}

#[test]
fn a_late_packet_rebuilds_only_its_dependants() {
    // Deblocking adds a ring of macroblocks in each picture.
    for (syntax, most) in syntaxes(Format::Cif).into_iter().zip([100, 250]) {
        let pictures = encode(syntax, 1, 4);
        let middle = pictures[1].fragments.len() / 2;
        let mut player = Player::new(3, Concealment::Motion);
        for (number, picture) in pictures.iter().enumerate() {
            assert_eq!(player.play(picture, |place| (number, place) == (1, middle)), number == 0);
        }
        assert_eq!(player.screen.as_ref().unwrap().origins, [PictureNumber::new(1)]);
        assert_eq!(player.give(&pictures[1], middle), Arrival::Late);
        assert_eq!(player.give(&pictures[1], middle), Arrival::Duplicate);
        for ((buffer, rebuilt), picture) in
            player.decoder.repair(false).into_iter().zip(&pictures[1..])
        {
            assert!(*buffer == picture.reconstruction);
            assert!((1..most).contains(&rebuilt), "{syntax:?}: {rebuilt} of 396");
        }
    }
}

#[test]
fn cuts_in_mid_macroblock_are_joined_in_any_order() {
    let [h261, h263] = syntaxes(Format::Qcif);
    for (syntax, format, header) in [
        (h261, PayloadFormat::Rfc4587, &[1, 0, 0, 0][..]),
        (h263, PayloadFormat::Rfc4629, &[0, 0]),
        (h263, PayloadFormat::Rfc2190, &[0x80, 0, 0, 0, 0, 0, 0, 0]),
    ] {
        let mut pictures = encode(syntax, 1, 3);
        for picture in &mut pictures {
            let mut payloads: Vec<_> =
                picture.bytes.chunks(37).map(|data| [header, data].concat()).collect();
            if format == PayloadFormat::Rfc4629 {
                payloads[0].splice(..4, [4, 0]);
            }
            picture.fragments = fragments(format, false, payloads);
            picture.heading.basis = Basis::Previous;
        }
        for order in 0..8 {
            let mut player = Player::new(3, Concealment::Motion);
            let disorder =
                Disorder { window: 2, losses: (0, 0), delays: (order, 0), shuffle: order };
            play_disordered(&pictures, &mut player, disorder);
            assert!(player.buffers(false).last() == Some(&pictures[2].reconstruction));
        }

        let mut player = Player::new(3, Concealment::Motion);
        player.play(&pictures[0], |place| place == 2);
        let last = player.screen.unwrap().concealed.iter().last().unwrap();
        assert!(last.row() <= 2, "the next GOB or slice decodes");
    }
}

#[test]
fn motion_conceals_a_pan_better_than_copying() {
    for syntax in syntaxes(Format::Cif) {
        let pictures = encode(syntax, 1, 2);
        let error = |concealment| {
            let mut player = Player::new(1, concealment);
            player.play(&pictures[0], |_| false);
            player.play(&pictures[1], |place| place % 5 == 2);
            let screen = player.screen.unwrap();
            let pairs =
                screen.picture().as_bytes().iter().zip(pictures[1].reconstruction.as_bytes());
            pairs.map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2)).sum::<u64>()
        };
        assert!(error(Concealment::Motion) < error(Concealment::Copy));
    }
}
