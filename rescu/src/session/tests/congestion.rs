//! `auto` at a bottleneck.

use super::*;

/// With a picture that is small but as dear as the rate allows.
fn session(kilobits: f64, seed: u64) -> Pair {
    let coding = at_rate(coding(), fps(30)).with_rate(kbps(kilobits)).with_preset(Preset::Fast);
    // A PTDD of the user's spares the trial encoders.
    let config = SenderConfig::new(coding.with_ptdd(Ptdd::ONE), Scheme::Auto);
    Pair::new(config.with_seed(seed).with_packet_size((kilobits * 0.8).min(1200.0) as usize), 100)
}

/// The controller is the same for both codecs, and H.263 is slow to code with debug checks.
fn cases<T>(all: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    all.into_iter().take(if CODEC == Codec::H261 { usize::MAX } else { 1 })
}

fn mean_kbps(pair: &Pair, seconds: std::ops::Range<u64>) -> f64 {
    let starts = seconds.step_by(10);
    starts.clone().map(|start| pair.kbps(ms(1000 * start))).sum::<f64>() / starts.count() as f64
}

/// RFC 8867's case 5.1, at a third of its rates.
#[test]
fn a_capacity_that_varies_is_used_with_little_damage() {
    let mut pair = session(500.0, 0);
    pair.bottleneck = Bottleneck::new(0.0, 300);
    let mut allowed = 0.0;
    for (capacity, seconds) in [(333.0, 40), (833.0, 20), (200.0, 20), (333.0, 20)] {
        pair.bottleneck.as_mut().unwrap().kbps = capacity;
        pair.run(30 * seconds, clean);
        allowed += f64::min(capacity, 500.0) * seconds as f64 / 100.0;
    }
    let (used, damaged) = (mean_kbps(&pair, 0..100) / allowed, pair.damaged().len());
    println!("{used:.2} of the capacity, {damaged} damaged");
    assert!(used >= 0.75 && damaged <= 240);
}

#[test]
fn a_short_queue_is_found_from_any_receiver_s_reports() {
    // A slight overload takes a stock receiver several reports to show.
    let all =
        [(None, 300.0, 10), (Some(5000), 300.0, 10), (None, 720.0, 10), (Some(1000), 720.0, 15)];
    for (reports, capacity, settled) in cases(all) {
        let mut pair = session(900.0, 0);
        (pair.bottleneck, pair.stock_reports) = (Bottleneck::new(capacity, 40), reports.map(ms));
        let loss = pair.run(30 * (settled as usize + 20), clean).loss_since(ms(1000 * settled));
        let used = mean_kbps(&pair, settled..settled + 20) * (1.0 - loss) / capacity;
        println!("{reports:?}, {capacity} kb/s: loss {loss:.3}, {used:.2} used");
        assert!(loss <= 0.05 && used >= 0.7);
    }
}

#[test]
fn random_loss_and_jitter_do_not_lower_the_rate() {
    for (reports, percent, jitter) in cases([(None, 20, 1), (None, 10, 40), (Some(1000), 20, 1)]) {
        let (mut pair, mut roll) = (session(400.0, 0), dice(percent));
        pair.stock_reports = reports.map(ms);
        pair.run(600, |_| Some(ms(roll(jitter))).filter(|_| roll(100) >= percent));
        for sent in [0, 10_000].map(|start| pair.kbps(ms(start))) {
            assert!(sent > 380.0, "{reports:?}, {percent}%, {jitter} ms: {sent} kb/s");
        }
    }
}

#[test]
fn random_loss_at_a_bottleneck_does_not_lower_the_rate_further() {
    let mut pair = session(600.0, 0);
    pair.bottleneck = Bottleneck::new(400.0, 100);
    let sent = mean_kbps(pair.run(900, lossy(10, 1)), 10..30);
    println!("{sent} kb/s");
    assert!((280.0..400.0).contains(&sent), "{sent} kb/s");
}

#[test]
fn two_flows_share_a_bottleneck() {
    for (queue, second_starts) in cases([(300, 15), (40, 15)]) {
        let mut flows = [session(900.0, 1), session(900.0, 2)];
        let link = Bottleneck::new(800.0, queue);
        flows[1].one_way = ms(80);
        // No two cameras keep step.
        flows[1].interval += std::time::Duration::from_micros(300);
        flows[1].restart_receiver(0);
        flows[1].pause(ms(1000 * second_starts + 7));
        flows.iter_mut().for_each(|flow| flow.bottleneck = link.clone());
        while flows[0].now < ms(80_000) {
            flows.iter_mut().min_by_key(|flow| flow.next_event()).unwrap().advance(&mut clean);
        }
        let [a, b] = flows.each_ref().map(|flow| mean_kbps(flow, 40..80));
        println!("{queue} ms, from {second_starts} s: {a:.0} and {b:.0} kb/s");
        assert!(a.max(b) <= 2.0 * a.min(b) && (560.0..=820.0).contains(&(a + b)));
    }
}

#[test]
fn a_link_with_little_to_spare_gets_even_pictures_at_the_full_rate() {
    let run = |capacity| {
        let coding = at_rate(coding(), fps(30)).with_rate(kbps(400.0)).with_preset(Preset::Fast);
        let config = SenderConfig::new(coding.with_ptdd(Ptdd::new(3).unwrap()), Scheme::Auto);
        let mut pair = Pair::new(config.with_packet_size(300), 100);
        pair.bottleneck = Bottleneck::new(capacity, 200);
        let largest = pair.run(400, clean).sent[100..].iter().map(|sent| sent.bits).max().unwrap();
        let late = pair.damaged().into_iter().filter(|&picture| picture >= 100).count();
        (largest as f64 * 30.0 / 400_000.0, late, pair.kbps(ms(3000)) / 400.0)
    };
    let ((peak, late, used), (free_peak, ..)) = (run(500.0), run(4000.0));
    assert!(peak < 1.2 && free_peak > 1.5, "{peak} and {free_peak} times the mean");
    assert!(late <= 6 && used > 0.9, "{late} late at {used} of the rate");
}
