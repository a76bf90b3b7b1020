//! How `auto` adapts.

use super::pair::*;
use crate::session::*;
use crate::stream::Rate;
use crate::units::{Bitrate, Ptdd};

const KBPS: f64 = 150.0;

fn auto() -> SenderConfig {
    let coding = coding().with_rate(Rate::Average(Bitrate::from_kbps(KBPS).unwrap()));
    SenderConfig::new(coding, Scheme::Auto).with_packet_size(256)
}

fn parity(pictures: &[SentPicture]) -> usize {
    pictures.iter().map(|sent| sent.parity).sum()
}

#[test]
fn a_clean_path_gets_plain_h261() {
    let mut pair = Pair::new(auto(), 250);
    let settled = &pair.run(130, clean).sent[90..];
    assert!(settled.iter().all(|sent| sent.periodic && sent.parity == 0));
    assert_eq!(pair.damaged(), []);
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
    for start in (0..=350).map(|picture| INTERVAL * picture) {
        assert!(
            (pair.kbps(start) / KBPS - 1.0).abs() < 0.05,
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
        pair.bottleneck = Some(600.0 * free);
        let lost = pair.run(60, clean).receiver.stats().lost;
        let limited = pair.run(100, clean).kbps(ms(16_000));
        assert!((0.3..0.6).contains(&(limited / free)), "{limited} of {free} kb/s");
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
