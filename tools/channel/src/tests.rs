use super::*;

const PACKETS: u32 = 200_000;

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn channel(path: Path) -> Channel {
    Channel::new(ChannelConfig { path, ..ChannelConfig::default() })
}

/// The loss rate and mean burst that packets `gap` apart see.
fn measure(model: LossModel, gap: Duration) -> (f64, f64) {
    let mut process = LossProcess::new(model, 1);
    let lost: Vec<bool> = (0..PACKETS).map(|n| process.is_lost(gap * n)).collect();
    let losses = lost.iter().filter(|&&lost| lost).count() as f64;
    let bursts = lost.chunk_by(|a, b| a == b).filter(|run| run[0]).count();
    (losses / f64::from(PACKETS), losses / bursts as f64)
}

#[track_caller]
fn assert_near((loss, burst): (f64, f64), expected: (f64, f64)) {
    let near = |a: f64, b: f64| (a / b - 1.0).abs() < 0.05;
    assert!(
        near(loss, expected.0) && near(burst, expected.1),
        "measured {loss} in bursts of {burst}, not {expected:?}"
    );
}

#[test]
fn independent_loss_has_its_rate_and_geometric_bursts() {
    for loss in [0.02, 0.1, 0.5] {
        let model = LossModel::independent(loss).unwrap();
        assert_near(measure(model, ms(10)), (loss, 1.0 / (1.0 - loss)));
    }
}

#[test]
fn both_chains_have_the_rate_and_burst_asked_for() {
    for (loss, burst) in [(0.05, 1.5), (0.1, 2.0), (0.3, 5.0)] {
        for (model, gap) in [
            (LossModel::bursts(loss, burst), ms(10)),
            (LossModel::markov(loss, burst, Some(100.0)), ms(10)),
            (LossModel::markov(loss, burst, None), ms(3)),
        ] {
            assert_near(measure(model.unwrap(), gap), (loss, burst));
        }
    }
}

#[test]
fn burst_of_one_is_isolated_per_packet_and_independent_in_continuous_time() {
    assert_eq!(measure(LossModel::bursts(0.1, 1.0).unwrap(), ms(10)).1, 1.0);
    let timed = LossModel::markov(0.1, 1.0, None).unwrap();
    assert_near(measure(timed, Duration::ZERO), (0.1, 1.0 / 0.9));
}

#[test]
fn continuous_chain_follows_the_papers_rates_at_any_spacing() {
    let (p, b, rate) = (0.1_f64, 2.0_f64, 100.0);
    let mu0 = -p * rate * (1.0 - 1.0 / b).ln();
    let mu1 = mu0 * (1.0 - p) / p;
    for gap in [ms(4), ms(10), ms(50)] {
        let stays = p + (1.0 - p) * (-(mu0 + mu1) * gap.as_secs_f64()).exp();
        let model = LossModel::markov(p, b / (1.0 - p), Some(rate)).unwrap();
        assert_near(measure(model, gap), (p, 1.0 / (1.0 - stays)));
    }
}

#[test]
fn no_loss_and_total_loss_are_exact() {
    for loss in [0.0, 1.0] {
        for model in [LossModel::bursts(loss, 1.0), LossModel::markov(loss, 2.0, None)] {
            assert_eq!(measure(model.unwrap(), ms(1)).0, loss);
        }
    }
}

#[test]
fn impossible_burst_is_refused_with_the_least_possible() {
    let error = LossModel::bursts(0.8, 2.0).unwrap_err().to_string();
    assert!(error.ends_with("at least 4.00"), "{error}");
}

/// The published key stream of ChaCha8 under the zero key starts 3e 00 ef 2f 89 5f 40 d6.
#[test]
fn seeded_numbers_are_the_chacha8_key_stream() {
    let expected = (0xd640_5f89_2fef_003e_u64 >> 11) as f64 / 2f64.powi(53);
    assert_eq!(Random::new(0, 0).uniform(), expected);
}

#[test]
fn jitter_is_exponential_and_moves_no_loss() {
    let path =
        Path { loss: LossModel::bursts(0.1, 2.0).unwrap(), round_trip: ms(100), ..Path::default() };
    let mut steady = channel(path.clone());
    let mut jittery = channel(Path { jitter: ms(20), ..path });
    let mut extras = Vec::new();
    for now in (0..50_000).map(ms) {
        let (plain, late) = (steady.forward(now, 9, None), jittery.forward(now, 9, None));
        assert_eq!(plain, late.map(|_| now + ms(50)));
        extras.extend(late.map(|late| (late - now - ms(50)).as_secs_f64()));
    }
    let count = extras.len() as f64;
    assert!((extras.iter().sum::<f64>() / count - 0.020).abs() < 0.0005);
    let beyond_mean = extras.iter().filter(|&&extra| extra > 0.020).count() as f64;
    assert!((beyond_mean / count - (-1f64).exp()).abs() < 0.01);
}

#[test]
fn bottleneck_passes_its_rate_and_bounds_the_wait() {
    let mut channel = channel(Path {
        bottleneck: Some(Bottleneck { kbps: 80.0, queue: ms(50) }),
        ..Path::default()
    });
    // Twice what fits: 100 bytes on the wire take 10 ms.
    let delays: Vec<Duration> = (0..2000)
        .map(|n| ms(5 * n))
        .filter_map(|now| Some(channel.forward(now, 72, None)? - now))
        .collect();
    assert_eq!(delays.len(), 1005);
    assert_eq!(delays[0], ms(10));
    assert_eq!(delays.iter().max(), Some(&ms(60)));
}

#[test]
fn traces_give_one_line_to_each_packet_and_repeat() {
    let mut channel = channel(Path {
        loss: LossModel::trace(vec![false, true, false]).unwrap(),
        delays: Delays::collect(2, [ms(30), ms(7)].into_iter().map(Ok)).ok(),
        ..Path::default()
    });
    let fates = [(); 6].map(|()| channel.forward(Duration::ZERO, 9, None));
    let expected = [Some(30), None, Some(30), Some(7), None, Some(7)];
    assert_eq!(fates, expected.map(|fate| fate.map(ms)));
}

#[test]
fn feedback_has_its_own_loss() {
    let mut channel = channel(Path { feedback_loss: 0.25, ..Path::default() });
    let lost = (0..20_000).filter(|&n| channel.back(ms(n)).is_none());
    assert!((4800..5200).contains(&lost.count()));
    assert!((0..100).all(|n| channel.forward(ms(n), 9, None).is_some()));
}

#[test]
fn mishaps_hit_only_first_sendings_of_the_packets_named() {
    let mishap = |name: &str, delay| Mishap { packet: name.parse().unwrap(), delay };
    let unmet = mishap("9:0", None);
    let mut channel = Channel::new(ChannelConfig {
        mishaps: vec![mishap("2:*", None), mishap("4:1", Some(ms(250))), unmet],
        ..ChannelConfig::default()
    });
    let fates = [Some((2, 0)), Some((2, 7)), Some((4, 0)), Some((4, 1)), None]
        .map(|origin| channel.forward(ms(0), 9, origin));
    assert_eq!(fates, [None, None, Some(ms(0)), Some(ms(250)), Some(ms(0))]);
    assert!(channel.unmet_mishaps().eq([&unmet]));
}

#[test]
fn path_changes_on_time_and_a_shorter_one_reorders_nothing() {
    let path = |round_trip, loss| Path {
        round_trip: ms(round_trip),
        loss: LossModel::independent(loss).unwrap(),
        ..Path::default()
    };
    let mut channel = Channel::new(ChannelConfig {
        path: path(800, 0.0),
        changes: vec![(ms(1000), path(50, 0.0)), (ms(3000), path(50, 1.0))],
        ..ChannelConfig::default()
    });
    let fates = [999, 1000, 2999, 3000].map(|now| channel.forward(ms(now), 9, None));
    assert_eq!(fates, [Some(ms(1399)), Some(ms(1399)), Some(ms(3024)), None]);
}
