//! `rescu plan fec`.

use std::path::Path;

use anyhow::Result;
use rescu::plan::{self, ByKind, FecPlan, Link, Parity, Scaling};
use rescu::{Scheme, Sender, StoredConfig};
use rescu_lab::planning::Point;
use rescu_media::flags::values::three;

use super::link::PLAYABLE;
use super::problem::{PatternArgs, ProblemArgs};
use super::sizes::describe;
use super::study::{quoted, row};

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
                point.command = self.command(plan, link);
                point.checks = route.check(&study, plan, video, sample, scaling)?;
            }
            Ok(point)
        })
    }

    /// The simulation of a plan for MPEG. It names the stream beside the table, if there is one.
    fn command(&self, plan: &FecPlan, link: &Link) -> Option<String> {
        let sizes = &self.problem.sizes;
        let config = StoredConfig::new(Scheme::Fec).with_parity(plan.parity.map(|it| it as u32));
        let packet_size = link.payload() + StoredConfig::OVERHEAD_BYTES;
        let is_mpeg = sizes.clip().is_none() && !plan.gop.to_string().contains('N');
        Sender::stored(config.with_packet_size(packet_size)).ok().filter(|_| is_mpeg)?;
        let beside = |table: &Path| ["m1v", "m2v", "mpg"].map(|it| table.with_extension(it));
        let stream = sizes.files().flat_map(beside).find(|path| path.is_file());
        let burst = link.loss().burst().map(|burst| format!(" --burst {}", burst as f32));
        Some(format!(
            "rescu simulate {} --as-coded --scheme fec --gop {} --parity {} --packet-size \
             {packet_size} --loss {}{}",
            quoted(&stream.unwrap_or("stream.m1v".into()).to_string_lossy()),
            plan.gop,
            plan.parity,
            link.loss().rate(),
            burst.unwrap_or_default()
        ))
    }
}
