//! `rescu plan fec`.

use anyhow::Result;
use rescu::plan::{self, ByKind, Gop, Parity, Scaling};
use rescu_lab::planning::Point;
use rescu_media::flags::values::three;

use super::link::{LinkArgs, PLAYABLE};
use super::sizes::{SizeArgs, describe};
use super::study::{StudyArgs, row};

/// The arguments of `rescu plan fec`.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rescu plan fec --gop IBBPBBPBBPBB --sizes 25,8,3 --loss 0.02 --rtt 50"
)]
pub struct Args {
    /// The group of pictures, in display order; N is a non-periodic picture [default: the table's,
    /// IBBPBBPBBPBB for --sizes, INNPNNPNNPNN for a clip]
    #[arg(long, value_name = "PATTERN")]
    gop: Option<Gop>,
    /// Fixed parity to compare with. May be repeated
    #[arg(long, value_name = "I,P,B", value_parser = three::<usize>, default_values = ["1,0,0", "4,2,1"])]
    fixed: Vec<ByKind<usize>>,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    sizes: SizeArgs,
    #[command(flatten)]
    link: LinkArgs,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let study = self.study.prepare(self.sizes.files())?;
        let (video, sample) =
            &self.sizes.stream(self.gop.as_ref(), self.link.payload(), self.study.threads)?;
        let fixed =
            self.fixed.iter().map(|&parity| (format!("fixed {parity}"), Parity::Fixed(parity)));
        let rivals: Vec<_> = fixed.chain([("no FEC".into(), Parity::NONE)]).collect();
        let (parity, scaling) = (Parity::Adjusted, Scaling::AfterEncoding);

        study.run(describe(video, sample), PLAYABLE, |loss| {
            let route = self.link.at(loss)?;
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
