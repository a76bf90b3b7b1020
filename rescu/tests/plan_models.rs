//! The planning models agree with enumeration, simulation and exhaustive search.

use std::time::Duration;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rescu::plan::{
    self, ByKind, Circuit, Coding, Distortion, FecPlan, Gop, Kind, Link, Loss, Parity, Periods,
    PetPlan, PlanError, Repair, Scaling, Video,
};

/// A stream whose sizes count packets, for links with one byte of payload.
fn video(gop: &str, packets: [usize; 3]) -> Video {
    Video::new(gop.parse().unwrap(), ByKind(packets).map(|n| n as f64), 30.0).unwrap()
}

fn link(loss: f64, capacity: f64) -> Link {
    Link::new(Loss::independent(loss).unwrap(), 1, capacity).unwrap()
}

fn circuit(loss: f64) -> Circuit {
    Circuit::packets(Loss::independent(loss).unwrap(), f64::INFINITY, 1, 0).unwrap()
}

/// Sends a group, and the next group's intra picture, and counts the playable pictures.
fn play_fec(plan: &FecPlan, lost: &mut dyn FnMut() -> bool) -> f64 {
    let kinds = (0..plan.gop.length()).map(|position| plan.gop.kind(position));
    let mut send = |kind| {
        (0..plan.packets[kind] + plan.parity[kind]).filter(|_| lost()).count() <= plan.parity[kind]
    };
    let arrived: Vec<_> =
        kinds.chain([Some(Kind::I)]).map(|kind| kind.is_some_and(&mut send)).collect();
    plan.gop.playable(|position| arrived[position]) as f64
}

/// The same for two groups that are each coded across one block.
fn play_pet(gop: &Gop, plan: &PetPlan, lost: &mut dyn FnMut() -> bool) -> f64 {
    let [own, next] = [(); 2].map(|()| (0..plan.packets).filter(|_| lost()).count());
    gop.playable(|position| match gop.kind(position) {
        Some(kind) => own <= plan.tolerated[kind],
        None => next <= plan.tolerated[Kind::I],
    }) as f64
}

type Play<'a> = &'a dyn Fn(&mut dyn FnMut() -> bool) -> f64;

/// The mean of `play` over every loss pattern.
fn enumerate(rate: f64, play: Play) -> f64 {
    let mut packets = 0;
    play(&mut || {
        packets += 1;
        false
    });
    let outcomes = (0..1u32 << packets).map(|pattern| {
        let mut fates = (0..).map(|packet| pattern >> packet & 1 == 1);
        let losses = pattern.count_ones() as i32;
        rate.powi(losses)
            * (1.0 - rate).powi(packets - losses)
            * play(&mut || fates.next().unwrap())
    });
    outcomes.sum()
}

/// Asserts that `predicted` lies in the 99.9% confidence interval of a seeded simulation.
fn assert_simulates(predicted: f64, rate: f64, play: Play) {
    const RUNS: usize = 4000;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut lost = || f64::from(random.next_u32()) < rate * 2f64.powi(32);
    let samples: Vec<_> = (0..RUNS).map(|_| play(&mut lost)).collect();
    let mean = samples.iter().sum::<f64>() / RUNS as f64;
    let variance =
        samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (RUNS - 1) as f64;
    let margin = 3.29 * (variance / RUNS as f64).sqrt();
    assert!(
        margin > 0.0 && (mean - predicted).abs() < margin,
        "{predicted} against {mean} ± {margin}"
    );
}

#[test]
fn the_playable_rate_of_a_small_group_equals_an_enumeration() {
    for gop in ["I", "IBB", "IPP", "IBPB", "IB-PBP", "INPN", "INBP-"] {
        let video = video(gop, [2, 1, 1]);
        let parity = Parity::Fixed(ByKind([1, 1, 0]));
        let plan = plan::fec(&video, &link(0.2, f64::INFINITY), parity, Scaling::None).unwrap();
        let expected = video.group_rate() * enumerate(0.2, &|lost| play_fec(&plan, lost));
        assert!((plan.playable_fps - expected).abs() < 1e-9, "{gop}");

        let bare =
            plan::fec(&video, &link(0.2, f64::INFINITY), Parity::NONE, Scaling::None).unwrap();
        let playable = enumerate(0.2, &|lost| play_fec(&bare, lost));
        let expected = 1.0 - playable / video.gop().pictures().count() as f64;
        let plain = plan::pet(&video, &circuit(0.2), Coding::Plain).unwrap();
        assert!((plain.frame_loss - expected).abs() < 1e-9, "{gop}");
    }
}

#[test]
fn the_frame_loss_of_a_small_priority_coded_group_equals_an_enumeration() {
    let codings = [
        Coding::Equal(0.4),
        Coding::BestPriorities(0.4),
        Coding::Priorities(0.4, ByKind([0.5, 0.7, 1.0])),
        Coding::Priorities(0.4, ByKind([0.9, 0.5, 0.7])),
    ];
    for gop in ["IBB", "IPP", "IBPB", "INPN"] {
        for coding in codings {
            let video = video(gop, [2, 1, 1]);
            let plan = plan::pet(&video, &circuit(0.2), coding).unwrap();
            let playable = enumerate(0.2, &|lost| play_pet(video.gop(), &plan, lost));
            let expected = 1.0 - playable / gop.len() as f64;
            assert!((plan.frame_loss - expected).abs() < 1e-9, "{gop} {coding:?}");
        }
    }
}

#[test]
fn large_groups_agree_with_a_seeded_simulation() {
    let fine = video("IBBPBBPBBPBBPBBPBB", [40, 14, 5]);
    for scaling in [Scaling::AfterEncoding, Scaling::BeforeEncoding] {
        let plan = plan::fec(&fine, &link(0.05, 260.0), Parity::Adjusted, scaling).unwrap();
        let playable = plan.playable_fps * plan.step as f64 / fine.group_rate();
        assert_simulates(playable, 0.05, &|lost| play_fec(&plan, lost));
    }

    let coarse = video("IBBPBBPBBPBBPBBPBB", [30, 10, 4]);
    let levels =
        [(fine.clone(), Distortion::new(0.1).unwrap()), (coarse, Distortion::new(0.2).unwrap())];
    let plan =
        plan::armor(&levels, &link(0.05, 250.0), Parity::Adjusted, Scaling::AfterEncoding).unwrap();
    assert_eq!(plan.level, 1);
    assert_simulates(plan.distorted_fps / 0.8 / fine.group_rate(), 0.05, &|lost| {
        play_fec(&plan.fec, lost)
    });

    let plan = plan::pet(&fine, &circuit(0.08), Coding::BestPriorities(0.1)).unwrap();
    assert_simulates(18.0 * (1.0 - plan.frame_loss), 0.08, &|lost| {
        play_pet(fine.gop(), &plan, lost)
    });
}

#[test]
fn scaling_before_encoding_grows_the_predicted_pictures() {
    let plan = plan::fec(
        &video("IBPB", [20, 11, 2]),
        &link(0.0, 120.0),
        Parity::NONE,
        Scaling::BeforeEncoding,
    );
    let plan = plan.unwrap();
    // Two of three pictures discarded: 2/9 of the way to an intra picture, at 2.5 groups a second.
    assert_eq!((plan.step, plan.packets, plan.playable_fps), (3, ByKind([20, 13, 6]), 10.0));
}

fn periods(gop: &str, packets: [usize; 3]) -> Periods {
    let [i, p, b] = packets;
    Periods::new(video(gop, packets), ByKind([&[i], &[p], &[b]])).unwrap()
}

#[test]
fn a_rescu_period_without_repair_is_a_gop_without_parity() {
    let (gop, packets, link) = ("INNPNNPNNPN", [9, 4, 2], link(0.05, f64::INFINITY));
    let group = plan::fec(&video(gop, packets), &link, Parity::NONE, Scaling::None).unwrap();
    for plan in plan::repair(&periods(gop, packets), link.loss(), Repair::parity(0)).unwrap() {
        assert!((plan.playable_fps - group.playable_fps).abs() < 1e-9);
        assert!((plan.kbps - group.packet_rate * 0.008).abs() < 1e-9);
    }
}

#[test]
fn rescus_playable_rate_with_spread_parity_equals_an_enumeration() {
    // One parity packet goes out during each of the two pictures after a periodic one.
    let expected = enumerate(0.2, &|lost| {
        let mut lacking = |packets| (0..packets).filter(|_| lost()).count();
        let [intra, first, periodic, second] = [3, 1, 2, 1].map(&mut lacking);
        let [intra_early, intra_late, periodic_early] = [1, 1, 1].map(|n| n - lacking(n));
        let mended = intra <= intra_early + intra_late;
        let shown = [
            intra == 0,
            first == 0 && intra <= intra_early,
            periodic == 0 && mended,
            second == 0 && periodic <= periodic_early && mended,
        ];
        shown.iter().filter(|&&exact| exact).count() as f64
    });
    let loss = Loss::independent(0.2).unwrap();
    let plan = plan::repair(&periods("INPN", [3, 2, 1]), loss, Repair::parity(2)).unwrap()[0];
    assert!((plan.playable_fps - 30.0 * expected / 4.0).abs() < 1e-9);
}

#[test]
fn each_round_trip_inside_the_cascade_is_one_more_try_for_every_packet() {
    // A period lasts 200 ms, so a round trip of 189 ms fits once into each.
    let repair = Repair::parity(0).with_retransmission(Duration::from_millis(189));
    let plans = plan::repair(
        &periods("INNNNNPNNNNN", [90, 50, 9]),
        Loss::independent(0.3).unwrap(),
        repair,
    )
    .unwrap();
    for (tries, plan) in (2..).zip(plans) {
        assert!((plan.repaired - (1.0 - 0.3f64.powi(tries)).powi(50)).abs() < 1e-9, "{plan:?}");
    }
}

fn triples(most: usize) -> impl Iterator<Item = ByKind<usize>> {
    (0..=most)
        .flat_map(move |i| (0..=most).flat_map(move |p| (0..=most).map(move |b| ByKind([i, p, b]))))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(6), ..ProptestConfig::default() })]

    #[test]
    fn adjusted_fec_equals_the_best_of_all_fixed_choices(
        gop in "I[PBN]{0,6}", sizes in [1..6usize, 1..4usize, 1..3usize], loss in 0.01..0.3, spare in 0..7u32,
    ) {
        let video = video(&gop, sizes);
        let bare = plan::fec(&video, &link(loss, f64::INFINITY), Parity::NONE, Scaling::None).unwrap();
        let link = link(loss, bare.packet_rate + f64::from(spare) * video.group_rate());
        let plan = |parity| plan::fec(&video, &link, parity, Scaling::AfterEncoding);
        let adjusted = plan(Parity::Adjusted).unwrap();
        let fixed = plan::best_of(triples(9).map(|parity| plan(Parity::Fixed(parity))), |plan| plan.playable_fps);
        prop_assert!(adjusted.packet_rate <= link.capacity() + 1e-9);
        prop_assert!(adjusted.playable_fps > fixed.unwrap().playable_fps - 1e-6);
        let same = plan(Parity::Fixed(adjusted.parity)).unwrap();
        prop_assert!((adjusted.playable_fps - same.playable_fps).abs() < 1e-6);
    }

    #[test]
    fn the_best_priorities_equal_an_exhaustive_search(
        gop in "I[PB]{0,3}", sizes in [1..4usize, 1..3usize, 1..2usize], loss in 0.01..0.4, redundancy in 0.0..0.6,
    ) {
        let plan = |coding| plan::pet(&video(&gop, sizes), &circuit(loss), coding).unwrap();
        let best = plan(Coding::BestPriorities(redundancy));
        let shares = triples(best.packets - 1).map(|lost| lost.map(|n| 1.0 - n as f64 / best.packets as f64));
        let least = shares
            .map(|shares| plan(Coding::Priorities(redundancy, shares)))
            .filter(|plan| plan.needed_redundancy <= redundancy)
            .fold(1.0, |least, plan| plan.frame_loss.min(least));
        prop_assert!((best.frame_loss - least).abs() < 1e-12);
    }
}

#[test]
fn pictures_of_a_thousand_packets_get_parity_a_little_above_their_mean_loss() {
    let video = video("IBBPBBPBBPBB", [1000; 3]);
    let plan =
        plan::fec(&video, &link(0.2, 39_000.0), Parity::Adjusted, Scaling::AfterEncoding).unwrap();
    assert!(plan.parity.0.iter().all(|parity| (250..330).contains(parity)), "{plan:?}");
    assert!((29.0..30.0).contains(&plan.playable_fps));
}

#[test]
fn parity_stops_at_the_risk_that_is_accepted() {
    // One packet with n of parity is lost once in 10^(n + 1) times.
    let plan = |parity| {
        plan::fec(&video("IP", [1, 1, 0]), &link(0.1, f64::INFINITY), parity, Scaling::None)
    };
    assert_eq!(plan(Parity::AdjustedToRisk(0.002)).unwrap().parity, ByKind([2, 2, 0]));
}

#[test]
fn no_loss_and_total_loss_get_the_right_answers() {
    let video = video("IBBPBB", [25, 8, 3]);
    for (loss, playable) in [(0.0, 1.0), (1.0, 0.0)] {
        for scaling in [Scaling::None, Scaling::AfterEncoding, Scaling::BeforeEncoding] {
            let plan = plan::fec(&video, &link(loss, 500.0), Parity::Adjusted, scaling).unwrap();
            assert_eq!((plan.parity, plan.playable_fps), (ByKind([0; 3]), 30.0 * playable));
        }
        for coding in [Coding::Plain, Coding::Equal(0.1), Coding::BestPriorities(0.1)] {
            assert_eq!(
                plan::pet(&video, &circuit(loss), coding).unwrap().frame_loss,
                1.0 - playable
            );
        }
    }
    let lossless =
        Link::tcp_friendly(Loss::independent(0.0).unwrap(), 1, Duration::from_millis(50));
    assert_eq!(lossless.unwrap().capacity(), f64::INFINITY);
}

#[test]
fn a_capacity_too_small_for_any_plan_names_what_is_needed() {
    let plan = plan::fec(
        &video("IBBPBB", [25, 8, 3]),
        &link(0.1, 100.0),
        Parity::Adjusted,
        Scaling::AfterEncoding,
    );
    assert_eq!(
        plan.unwrap_err().to_string(),
        "a capacity of 100.00 packets/s is too small: the smallest plan needs 125.00"
    );
    assert_eq!(
        plan::armor(&[], &link(0.1, 100.0), Parity::NONE, Scaling::None),
        Err(PlanError::NoCandidates)
    );
}
