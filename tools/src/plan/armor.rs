//! `rescu plan armor`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use rescu::Quant;
use rescu::plan::{self, ArmorPlan, ByKind, Distortion, Parity, Scaling};
use rescu_lab::planning::levels::{self, Level};
use rescu_lab::planning::{Metric, Point, Record, Sample};

use super::problem::{PatternArgs, ProblemArgs};
use super::sizes::paper_gop;
use super::study::{row, usage};

const DISTORTED: Metric = Metric {
    key: "distorted_fps",
    label: "distorted playable frame rate (pictures/s)",
    logarithmic: false,
};

/// The quantisers at which a clip is tried.
const QUANTS: [f32; 8] = [3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 31.0];

/// The arguments of `rescu plan armor`.
#[derive(clap::Args)]
#[command(
    after_help = "Each --sizes, --table, row of --levels or quantiser of IN is one quality level. A clip's distortion \
comes from its PSNR.\n\nExample:\n  rescu plan armor --sizes 25,8,3 --sizes 10,3,1 --distortion 0.09,0.25 --loss 4% --rtt 50"
)]
pub struct Args {
    #[command(flatten)]
    pattern: PatternArgs,
    /// The distortion, from 0 to 1, of each --sizes or --table in turn
    #[arg(long, value_name = "D,..", value_delimiter = ',', conflicts_with_all = ["clip", "levels"], help_heading = "Picture sizes")]
    distortion: Vec<f64>,
    /// A table of quality levels: columns quant, I, P, B (mean bytes), and distortion or psnr
    #[arg(
        long,
        value_name = "FILE",
        group = "source",
        conflicts_with = "quant",
        help_heading = "Picture sizes"
    )]
    levels: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let study =
            self.problem.study.prepare(self.problem.sizes.files().chain(self.levels.as_deref()))?;
        let mut levels = self.levels()?;
        levels.sort_by(|a, b| a.distortion.get().total_cmp(&b.distortion.get()));
        let stream =
            |level: &Level| Ok((level.sample.video(level.sample.gop.clone())?, level.distortion));
        let streams: Vec<_> = levels.iter().map(stream).collect::<Result<_>>()?;
        let (parity, scaling) = (Parity::Adjusted, Scaling::AfterEncoding);
        let rivals = [
            ("quality scaling", &streams[..], parity, Scaling::None),
            ("temporal scaling", &streams[..1], parity, scaling),
            ("no FEC", &streams[..], Parity::NONE, scaling),
        ];
        let heading = format!(
            "{} at {} pictures/s, at {} quality levels",
            levels[0].sample.gop,
            levels[0].sample.fps as f32,
            levels.len()
        );

        study.run(heading, DISTORTED, |loss| {
            let route = self.problem.link.at(loss)?;
            let link = &route.link;
            let describe = |row: Record, plan: &ArmorPlan| {
                let level = &levels[plan.level];
                let row = match level.quant {
                    Some(quant) => row.with("quant", quant, quant),
                    None => row.count("level", plan.level),
                };
                route
                    .describe(row, &plan.fec)
                    .number("distortion", level.distortion.get(), 3)
                    .number(DISTORTED.key, plan.distorted_fps, 3)
            };
            let advice = plan::armor(&streams, link, parity, scaling);
            let mut point =
                Point { plans: vec![row("armor", &advice, describe)?], ..Point::default() };
            for (name, streams, parity, scaling) in rivals {
                point.plans.push(row(
                    name,
                    &plan::armor(streams, link, parity, scaling),
                    describe,
                )?);
            }
            if let Ok(ArmorPlan { level, fec: plan, .. }) = &advice {
                let (video, sample) = (&streams[*level].0, &levels[*level].sample);
                point.checks = route.check(&study, plan, video, sample, scaling)?;
            }
            Ok(point)
        })
    }

    fn levels(&self) -> Result<Vec<Level>> {
        if let Some(clip) = self.problem.sizes.clip() {
            let usual = QUANTS.map(Quant::nearest);
            let quants = if self.problem.sizes.quant.is_empty() {
                &usual
            } else {
                &self.problem.sizes.quant[..]
            };
            return self.problem.sizes.encode(
                clip,
                self.pattern.gop.as_ref(),
                quants,
                self.problem.study.threads,
            );
        }
        if let Some(path) = &self.levels {
            let gop = self
                .pattern
                .gop
                .clone()
                .unwrap_or_else(|| paper_gop(&ByKind::from_fn(|_| vec![1.0])));
            return levels::read(path, &gop, self.problem.sizes.fps());
        }
        let samples = self.problem.sizes.given(self.problem.link.payload())?;
        ensure!(
            samples.len() == self.distortion.len(),
            usage(format_args!(
                "--distortion needs one value for each --sizes or --table: {}, not {}",
                samples.len(),
                self.distortion.len()
            ))
        );
        let level = |(sample, &distortion): (Sample, _)| {
            Ok(Level {
                quant: None,
                sample: sample.with_pattern(self.pattern.gop.as_ref()),
                distortion: Distortion::new(distortion).map_err(usage)?,
            })
        };
        samples.into_iter().zip(&self.distortion).map(level).collect()
    }
}
