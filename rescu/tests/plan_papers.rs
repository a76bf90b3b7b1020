//! The planning models give the figures that the papers print.

use std::time::Duration;

use rescu::plan::{
    self, ByKind, Circuit, Coding, Distortion, Gop, Link, Loss, Parity, PlanError, Scaling, Video,
};

fn paper_video() -> Video {
    Video::new(Gop::mpeg(3, 2).unwrap(), ByKind([25e3, 8e3, 3e3]), 30.0).unwrap()
}

fn paper_link(loss: f64) -> Link {
    Link::tcp_friendly(Loss::independent(loss).unwrap(), 1000, Duration::from_millis(50)).unwrap()
}

#[test]
fn adjusted_fec_gives_table_4() {
    let rows = [
        (0.010, "224.7 IBBPBBPBBPBB 2,2,1 29.896 IBBPBBPBBPBB 18.888"),
        (0.015, "176.1 IBBPB-PB-PB- 3,1,0 21.635 IBBPBBPBBPB- 14.302"),
        (0.020, "146.5 IB-P--P--P-- 3,1,0 12.100 IB-PB-PB-P-- 7.923"),
        (0.025, "126.0 I--P--P----- 5,2,0 7.487 I--P--P--P-- 4.020"),
        (0.030, "110.7 I--P--P----- 1,1,0 5.958 I--P--P----- 2.800"),
        (0.035, "98.6 I--P-------- 4,2,0 4.974 I--P-------- 1.797"),
        (0.040, "88.9 I--P-------- 2,0,0 3.908 I--P-------- 1.551"),
    ];
    for (loss, expected) in rows {
        let link = paper_link(loss);
        let [adjusted, none] = [Parity::Adjusted, Parity::NONE].map(|parity| {
            plan::fec(&paper_video(), &link, parity, Scaling::AfterEncoding).unwrap()
        });
        let row = format!(
            "{:.1} {} {} {:.3} {} {:.3}",
            link.capacity(),
            adjusted.gop,
            adjusted.parity,
            adjusted.playable_fps,
            none.gop,
            none.playable_fps
        );
        assert_eq!(row, expected);
    }
}

/// R and D are printed to 0.1 and 0.01, so R_D is known only as far as those roundings allow.
#[test]
fn distorted_playable_rate_gives_armors_table_4() {
    let rows = [
        [20.0, 0.09, 18.2],
        [23.7, 0.13, 20.5],
        [30.0, 0.09, 27.2],
        [30.0, 0.09, 27.2],
        [2.4, 0.09, 2.2],
        [20.1, 0.37, 12.6],
        [7.2, 0.09, 6.5],
        [29.6, 0.25, 22.3],
        [4.4, 0.06, 4.2],
        [22.9, 0.27, 16.8],
        [8.0, 0.06, 7.5],
        [30.0, 0.27, 21.9],
        [0.6, 0.06, 0.6],
        [17.8, 0.41, 10.5],
        [2.0, 0.06, 1.9],
        [28.3, 0.41, 16.7],
    ];
    for [r, d, printed] in rows {
        let least = Distortion::new(d + 0.005).unwrap().weigh(r - 0.05) - 0.05;
        let most = Distortion::new(d - 0.005).unwrap().weigh(r + 0.05) + 0.05;
        assert!((least..=most).contains(&printed), "{r} {d} {printed}");
    }
}

#[test]
fn armors_capacities_are_the_tcp_friendly_rates() {
    let mbps = |loss| format!("{:.2}", paper_link(loss).capacity() * 8.0 / 1024.0);
    assert_eq!([mbps(0.01), mbps(0.04)], ["1.76", "0.69"]);
}

/// The best GOP of at most ten pictures for the PET paper's first case study, and its frame loss.
fn best_gop(kbps: f64, packet_size: usize, coding: Coding) -> Result<(String, f64), PlanError> {
    let circuit = Circuit::packets(Loss::independent(0.001)?, kbps, packet_size, 10)?;
    let gops = (0..10).flat_map(|p| (0..10 / (p + 1)).map(move |b| Gop::mpeg(p, b)));
    let plans = gops.map(|gop| {
        let video = Video::new(gop?, ByKind([1367.0, 900.0, 250.0]), 30.0)?;
        Ok((video.gop().to_string(), plan::pet(&video, &circuit, coding)?.frame_loss))
    });
    plan::best_of(plans, |(_, frame_loss)| -frame_loss)
}

#[test]
fn pet_gives_the_fec_and_pfec_rows_of_table_5_3() {
    const RATES: [f64; 10] = [128.0, 125.0, 120.0, 115.0, 110.0, 105.0, 100.0, 95.0, 90.0, 85.0];
    let priorities = |redundancy, shares| Coding::Priorities(redundancy, ByKind(shares));
    // `=` is the paper's tick for "as on the left", and a row ends where no GOP fits. `?` marks the
    // two cells in which the author counted one header fewer.
    let rows = [
        (512, Coding::Equal(0.05), "8.96e-3 = 1.094e-2 = 1.108e-2 ? ? 1.509e-2"),
        (512, priorities(0.05, [0.87, 0.87, 1.0]), "5.996e-3 = 7.114e-3 = = = = 7.203e-3"),
        (128, Coding::Equal(0.05), "4.986e-4 = = 5.939e-4 6.965e-4 8.063e-4 9.825e-4"),
        (
            128,
            priorities(0.05, [0.87, 0.87, 1.0]),
            "1.977e-2 = = 2.201e-2 2.417e-2 2.628e-2 2.923e-2",
        ),
        (128, Coding::Equal(0.1), "8.603e-8 = = = = ="),
        (
            128,
            priorities(0.1, [0.79, 0.86, 0.95]),
            "7.688e-6 = 2.959e-4 3.736e-4 4.322e-4 4.943e-4",
        ),
        (128, Coding::Equal(0.2), "1.905e-14 = = ="),
        (128, priorities(0.2, [0.71, 0.77, 0.88]), "2.814e-10 = = 3.820e-10"),
        (128, Coding::Equal(0.3), "1.567e-21 ="),
        (128, priorities(0.3, [0.68, 0.7, 0.81]), "4.233e-17 6.727e-17"),
    ];
    for (packet_size, coding, row) in rows {
        let (mut cells, mut printed) = (row.split(' '), 0.0);
        for kbps in RATES {
            let best = best_gop(kbps, packet_size, coding);
            match cells.next() {
                None => {
                    assert!(matches!(best, Err(PlanError::Capacity { .. })), "{coding:?} at {kbps}")
                }
                Some("?") => {}
                Some(cell) => {
                    printed = cell.parse().unwrap_or(printed);
                    let (_, frame_loss) = best.unwrap();
                    assert!(
                        (frame_loss / printed - 1.0).abs() < 6e-4,
                        "{coding:?} at {kbps}: {frame_loss:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn pet_without_fec_follows_the_papers_equations() {
    let (gop, frame_loss) = best_gop(128.0, 1024, Coding::Plain).unwrap();
    assert_eq!(format!("{gop} {frame_loss:.6}"), "IBBBPBBB 0.004367");
}
