//! `rescu plan fec`.

use anyhow::Result;
use rescu::plan::{self, ByKind, Parity, Scaling};
use rescu_lab::planning::Point;
use rescu_media::flags::values::three;

use super::link::PLAYABLE;
use super::problem::{PatternArgs, ProblemArgs};
use super::sizes::describe;
use super::study::row;

/// The arguments of `rescu plan fec`.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rescu plan fec --gop IBBPBBPBBPBB --sizes 25,8,3 --loss 0.02 --rtt 50"
)]
pub struct Args {
    #[command(flatten)]
    pattern: PatternArgs,
    /// Fixed parity to compare with. May be repeated
    #[arg(long, value_name = "I,P,B", value_parser = three::<usize>, default_values = ["1,0,0", "4,2,1"])]
    fixed: Vec<ByKind<usize>>,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let study = self.problem.study.prepare(self.problem.sizes.files())?;
        let (video, sample) = &self.problem.sizes.stream(
            self.pattern.gop.as_ref(),
            self.problem.link.payload(),
            self.problem.study.threads,
        )?;
        let fixed =
            self.fixed.iter().map(|&parity| (format!("fixed {parity}"), Parity::Fixed(parity)));
        let rivals: Vec<_> = fixed.chain([("no FEC".into(), Parity::NONE)]).collect();
        let (parity, scaling) = (Parity::Adjusted, Scaling::AfterEncoding);

        study.run(describe(video, sample), PLAYABLE, |loss| {
            let route = self.problem.link.at(loss)?;
            let link = &route.link;
            let describe = |row, plan: &_| route.describe(row, plan);
            let advice = plan::fec(video, link, parity, scaling);
            let mut point =
                Point { plans: vec![row("adjusted", &advice, describe)?], ..Point::default() };
            for (name, parity) in &rivals {
                point.plans.push(row(name, &plan::fec(video, link, *parity, scaling), describe)?);
            }
            if let Ok(plan) = &advice {
                point.checks = route.check(&study, plan, video, sample, scaling)?;
            }
            Ok(point)
        })
    }
}
