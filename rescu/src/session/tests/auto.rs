//! How `auto` adapts.

use super::*;
use crate::fec::sliding::is_sliding;
use crate::rtp::Packet;
use crate::scene::scene;
use crate::session::control::luma_error;

const KBPS: f64 = 150.0;

fn auto() -> SenderConfig {
    let coding = coding().with_rate(kbps(KBPS));
    SenderConfig::new(coding, Scheme::Auto).with_packet_size(256)
}

fn parity(pictures: &[SentPicture]) -> usize {
    pictures.iter().map(|sent| sent.parity).sum()
}

#[test]
fn a_clean_path_gets_no_parity_and_a_ptdd_only_for_a_better_picture() {
    let quality = |config| {
        let (mut pair, mut decibels) = (Pair::new(config, 250), 0.0);
        pair.run(90, clean);
        for number in 90..170 {
            let (sent, source) = (pair.run(1, clean).sent[number], scene(pair.size, number as u64));
            assert_eq!(sent.parity, 0);
            decibels -= 10.0 * luma_error(&source, pair.sender.reconstruction()).log10() / 80.0;
        }
        assert_eq!(pair.damaged(), []);
        (decibels, pair.sent[169].ptdd)
    };
    let plain = coding().with_rate(kbps(KBPS)).with_ptdd(Ptdd::ONE);
    let (plain, _) = quality(SenderConfig::new(plain, Scheme::Auto).with_packet_size(256));
    let (chosen, ptdd) = quality(auto());
    assert!(chosen > plain - 0.05, "{chosen} dB at PTDD {ptdd:?}, and {plain} at 1");
}

#[test]
fn with_no_feedback_there_is_parity_and_any_error_is_swept_out() {
    let mut pair = Pair::new(auto(), 250);
    pair.feedback_arrives = false;
    pair.run(30, clean).run(3, |_| None).run(130, clean);
    assert!(pair.sent.iter().all(|sent| sent.ptdd == Ptdd::ONE));
    assert!(parity(&pair.sent[40..]) > 60);
    assert!(!pair.shown[33].1 && pair.ends_exact(10));
    assert_eq!(pair.intra_pictures(), [0]);
}

#[test]
fn a_step_in_the_path_is_followed_within_five_seconds_at_a_steady_rate() {
    let mut pair = Pair::new(auto(), 50);
    for (step, (loss, round_trip)) in [(1, 50), (15, 800), (1, 50)].into_iter().enumerate() {
        pair.one_way = ms(round_trip / 2);
        pair.receiver.set_schedule(pair.sender.schedule(pair.one_way + INTERVAL));
        let settled = &pair.run(150, lossy(loss, step as u64)).sent[150 * step + 50..];
        for sent in settled {
            let path = sent.estimate.unwrap();
            assert!((path.loss - loss as f64 / 100.0).abs() < 0.06, "{path:?}");
            assert!(path.round_trip.abs_diff(ms(round_trip)) < ms(25), "{path:?}");
        }
        let changes = settled.windows(2).filter(|pair| pair[0].ptdd != pair[1].ptdd).count();
        assert!(changes <= 2, "{changes} changes of PTDD");
        assert_eq!(parity(settled) > 100, loss == 15, "{} parity packets", parity(settled));
    }
    // H.263's short last slices make its trains look slow, so a longer route costs it a trial cut.
    let tolerance = if CODEC == Codec::H261 { 0.05 } else { 0.07 };
    for start in (0..=350).map(|picture| INTERVAL * picture) {
        assert!(
            (pair.kbps(start) / KBPS - 1.0).abs() < tolerance,
            "{} kb/s from {start:?}",
            pair.kbps(start)
        );
    }
}

#[test]
fn it_backs_off_from_a_full_bottleneck_and_comes_back() {
    for config in [auto(), SenderConfig::new(coding(), Scheme::Auto).with_packet_size(256)] {
        let mut pair = Pair::new(config, 60);
        let free = pair.run(100, clean).kbps(ms(0));
        pair.bottleneck = Bottleneck::new(0.6 * free, 300);
        let lost = pair.run(60, clean).receiver.stats().lost;
        let limited = pair.run(100, clean).kbps(ms(16_000));
        assert!((0.36..0.6).contains(&(limited / free)), "{limited} of {free} kb/s");
        assert!(pair.receiver.stats().lost - lost < 5);

        pair.bottleneck = None;
        assert!(pair.run(320, clean).kbps(ms(48_000)) > 0.85 * free);
    }
}

#[test]
fn what_the_user_sets_is_left_alone() {
    let coding = coding().with_ptdd(Ptdd::new(5).unwrap());
    let mut pair = Pair::new(SenderConfig::new(coding, Scheme::Auto).with_parity(1), 100);
    assert!(
        pair.run(30, lossy(10, 1)).sent.iter().all(|sent| sent.ptdd.get() == 5 && sent.parity == 1)
    );
}

#[test]
fn a_restarted_receiver_does_not_turn_parity_off() {
    for seed in [0, 1] {
        let mut pair = Pair::unscheduled(auto(), 400);
        let mut path = lossy(15, 1);
        pair.run(150, &mut path).restart_receiver(seed);
        pair.run(60, &mut path);
        let (before, after) = (parity(&pair.sent[100..150]), parity(&pair.sent[160..]));
        assert!(before > 50 && after > before * 2 / 3, "{before}, then {after}");
        assert!(pair.sent[150..].iter().all(|sent| sent.estimate.unwrap().loss > 0.1));
        assert!(pair.receiver.round_trip().is_some());
    }
}

#[test]
fn a_stock_receiver_that_reports_keeps_the_refresh_and_is_sent_no_parity() {
    let run = |feedback_arrives| {
        let mut pair = Pair::new(auto().with_packet_size(1200), 100);
        (pair.stock_reports, pair.feedback_arrives) = (Some(ms(7000)), feedback_arrives);
        pair.run(80, clean).run(300, lossy(3, 2));
        pair
    };
    let (reporting, silent) = (run(true), run(false));
    let (damaged, when_silent) = (reporting.damaged().len(), silent.damaged().len());
    assert!(damaged <= when_silent * 5 / 4 && damaged < 150, "{damaged} against {when_silent}");
    let heard = &reporting.sent[80..];
    assert!(heard.iter().all(|sent| sent.estimate.is_some() && sent.periodic && sent.parity == 0));
}

/// PTDD 1 with two parity packets a picture, and a round trip too long for retransmission to show.
fn steady() -> Pair {
    let coding = coding().with_ptdd(Ptdd::ONE);
    Pair::new(SenderConfig::new(coding, Scheme::Auto).with_packet_size(128).with_parity(2), 600)
}

#[test]
fn the_next_picture_s_parity_repairs_what_a_picture_s_own_could_not() {
    let mut pair = steady();
    pair.run(40, hit(30, &[0, 1, 2], None));
    assert_eq!(pair.damaged(), [30]);
}

#[test]
fn a_receiver_of_release_0_1_gets_block_parity_if_it_has_the_codec() {
    let mut pair = steady();
    pair.has_old_survey = true;
    pair.run(40, hit(30, &[0, 1], None));
    let slides = |(_, it): &(_, Transmit)| is_sliding(&Packet::parse(&it.data).unwrap());
    let parity = pair.transmitted.iter().filter(|(_, it)| it.kind == PacketKind::Parity);
    assert!(parity.map(slides).all(|slides| slides == (CODEC == Codec::H263)));
    assert_eq!(pair.damaged(), []);
}

#[test]
fn packets_with_no_tag_wait_for_one_of_their_picture() {
    let mut pair = steady();
    pair.run(40, hit(30, &[0], None));
    let of_picture = |(_, it): &&(_, Transmit)| it.origin.is_some_and(|(it, _)| it.get() == 30);
    let is_bare = |(_, it): &(_, Transmit)| PacketInfo::read(&it.data).unwrap().picture.is_none();
    let bare: Vec<_> = pair.transmitted.iter().filter(of_picture).map(is_bare).collect();
    assert_eq!(bare[..3], [false, CODEC == Codec::H263, CODEC == Codec::H263]);
    let stats = pair.receiver.stats();
    assert_eq!((pair.damaged(), stats.stray, stats.lost, stats.nacks), (vec![], 0, 1, 0));
}

#[test]
fn a_receiver_that_joins_in_the_middle_of_a_picture_is_not_misled() {
    let mut pair = steady();
    pair.run(30, clean).restart_receiver(1);
    pair.run(60, hit(30, &[0], None));
    assert!(pair.ends_exact(10));
    assert_eq!(pair.receiver.stats().restarts, 0);
}

#[test]
fn on_a_lossy_path_the_pictures_between_go_in_smaller_packets() {
    let longest = |loss| {
        let coding = coding().with_rate(kbps(250.0)).with_ptdd(Ptdd::new(2).unwrap());
        let mut pair = Pair::new(SenderConfig::new(coding, Scheme::Auto).with_parity(0), 100);
        let settled = pair.run(100, lossy(loss, 1)).transmitted.iter().filter(|it| it.0 > ms(6000));
        let between = settled.filter(|(_, it)| it.kind == PacketKind::NonPeriodic);
        between.map(|(_, it)| it.data.len() - Packet::HEADER_BYTES).max().unwrap()
    };
    assert!(longest(0) > 800 && longest(15) < 700, "{} and {}", longest(0), longest(15));
}

#[test]
fn ten_seconds_from_the_start_keep_within_a_percent_of_the_rate() {
    for loss in [0, 10] {
        let used = Pair::new(auto(), 100).run(101, lossy(loss, 3)).kbps(ms(0)) / KBPS;
        assert!((0.97..1.01).contains(&used), "{used} at {loss}% loss");
    }
}
