//! `rescu plan gop`.

use std::time::Duration;

use anyhow::Result;
use rescu::plan::{self, FecPlan, Parity, PlanError, Scaling};
use rescu_lab::planning::{Point, Record};
use rescu_media::flags::values;
use rescu_media::text::parse_probability;

use super::link::PLAYABLE;
use super::problem::ProblemArgs;
use super::study::{row, usage};

/// The arguments of `rescu plan gop`.
#[derive(clap::Args)]
#[command(
    after_help = "Sizes depend on the run of B pictures, so give a --table for each run if you can. One table, or \
--sizes, stands for every run.\n\nExample:\n  rescu plan gop --sizes 25,8,3 --loss 2% --bandwidth 1000 --max-delay 70"
)]
pub struct Args {
    /// The most P pictures in a group
    #[arg(long, value_name = "N", default_value_t = 15, value_parser = clap::value_parser!(u8).range(..=60))]
    max_p: u8,
    /// The most B pictures in a row
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u8).range(..=15))]
    max_b: u8,
    /// The longest that a B picture may wait for its later reference
    #[arg(long, value_name = "MS", value_parser = values::milliseconds)]
    max_delay: Option<Duration>,
    /// The fixed FEC to compare with, as a share of each picture
    #[arg(long, value_name = "SHARE", default_value = "5%", value_parser = parse_probability)]
    fixed: f64,
    /// How many patterns to list for each kind of FEC
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    top: u16,
    #[command(flatten)]
    problem: ProblemArgs,
}

/// One pattern's plan.
struct Entry {
    stream: usize,
    plan: FecPlan,
    delay_ms: f64,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let study = self.problem.study.prepare(self.problem.sizes.files())?;
        let allowed = |p_pictures, _| p_pictures <= self.max_p.into();
        let streams = self.problem.sizes.patterns(
            self.problem.link.payload(),
            self.max_b.into(),
            self.problem.study.threads,
            allowed,
        )?;
        let limit_ms = self.max_delay.map_or(f64::INFINITY, |limit| limit.as_secs_f64() * 1000.0);
        let fixed = format!("fixed {}%", (self.fixed * 100.0) as f32);
        let rules = [
            ("adjusted", Parity::Adjusted),
            (&fixed, Parity::Share(self.fixed)),
            ("no FEC", Parity::NONE),
        ];
        let scaling = Scaling::BeforeEncoding;
        let heading = format!(
            "The best of {} patterns; one source picture in every `step` is coded",
            streams.len()
        );

        study.run(heading, PLAYABLE, |loss| {
            let route = self.problem.link.at(loss)?;
            let link = &route.link;
            let describe = |row: Record, entry: &Entry| {
                route.describe(row.count("step", entry.plan.step), &entry.plan).number(
                    "delay_ms",
                    entry.delay_ms,
                    0,
                )
            };
            let mut point = Point::default();
            for (name, parity) in rules {
                let entries = streams.iter().enumerate().map(|(stream, (video, sample))| {
                    let plan = plan::fec(video, link, parity, scaling)?;
                    let delay_ms =
                        (plan.gop.reordering_delay() * plan.step) as f64 * 1000.0 / sample.fps;
                    Ok(Entry { stream, plan, delay_ms })
                });
                let ranking = rank(entries.filter(|entry: &Result<Entry, _>| {
                    !entry.as_ref().is_ok_and(|entry| entry.delay_ms > limit_ms + 1e-6)
                }));
                if let (Some(Ok(Entry { stream, plan, .. })), Parity::Adjusted) =
                    (ranking.first(), parity)
                {
                    let (video, sample) = &streams[*stream];
                    point.checks = route.check(&study, plan, video, sample, scaling)?;
                }
                for (place, entry) in ranking.iter().take(self.top.into()).enumerate() {
                    if matches!(entry, Err(PlanError::NoCandidates)) {
                        return Err(usage(
                            "every pattern's B pictures wait longer than --max-delay",
                        ));
                    }
                    let name =
                        if place == 0 { name.to_owned() } else { format!("{name} #{}", place + 1) };
                    point.plans.push(row(name, entry, describe)?);
                }
            }
            Ok(point)
        })
    }
}

/// The plans that fit, best first, or else the one error. Of plans that are equal to the digits
/// shown, the cheaper comes first.
fn rank(entries: impl Iterator<Item = Result<Entry, PlanError>>) -> Vec<Result<Entry, PlanError>> {
    let mut ranked = Vec::new();
    let outcome =
        plan::best_of(entries.map(|entry| entry.map(|entry| ranked.push(entry))), |()| 0.0);
    if let Err(error) = outcome {
        return vec![Err(error)];
    }
    let shown = |entry: &Entry| (entry.plan.playable_fps * 1000.0).round();
    ranked.sort_by(|a, b| {
        shown(b).total_cmp(&shown(a)).then(a.plan.packet_rate.total_cmp(&b.plan.packet_rate))
    });
    ranked.into_iter().map(Ok).collect()
}
