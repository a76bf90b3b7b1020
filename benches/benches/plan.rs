//! The time of one adjusted FEC search.

use std::hint::black_box;
use std::time::Duration;

use criterion::Criterion;
use rescu::plan::{self, ByKind, Gop, Link, Loss, Parity, PlanError, Scaling, Video};

fn main() -> Result<(), PlanError> {
    let stream = |gop, packets| Video::new(gop, ByKind(packets), 30.0);
    let tcp_friendly = Link::tcp_friendly(Loss::independent(0.02)?, 1, Duration::from_millis(50))?;
    let large = stream(Gop::mpeg(3, 2)?, [1000.0; 3])?;
    let cases = [
        ("paper", stream(Gop::mpeg(3, 2)?, [25.0, 8.0, 3.0])?, tcp_friendly),
        ("252 pictures", stream(Gop::mpeg(83, 2)?, [25.0, 8.0, 3.0])?, tcp_friendly),
        ("1000 packets", large.clone(), Link::new(Loss::independent(0.2)?, 1, 30_000.0)?),
        ("1000 packets in bursts", large, Link::new(Loss::bursty(0.2, 4.0)?, 1, 30_000.0)?),
    ];
    let mut criterion = Criterion::default().configure_from_args();
    for (name, video, link) in cases {
        criterion.bench_function(&format!("plan fec/{name}"), |bencher| {
            bencher.iter(|| {
                plan::fec(black_box(&video), &link, Parity::Adjusted, Scaling::AfterEncoding)
            });
        });
    }
    criterion.final_summary();
    Ok(())
}
