//! `rescu plan pet`.

use anyhow::Result;
use rescu::plan::{self, ByKind, Circuit, Coding, Gop, Loss, PetPlan, PlanError, Video};
use rescu_lab::planning::check::check_pet;
use rescu_lab::planning::{Metric, Point, Record};
use rescu_media::flags::values;
use rescu_media::output::notice;
use rescu_media::text::parse_probability;

use super::sizes::SizeArgs;
use super::study::{StudyArgs, check_row, row, usage};

const FRAME_LOSS: Metric =
    Metric { key: "frame_loss", label: "frame loss probability", logarithmic: true };

/// What the paper tries in its third case study.
const PACKET_SIZES: [usize; 8] = [64, 128, 256, 400, 512, 700, 850, 1024];
const REDUNDANCIES: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5];

/// The arguments of `rescu plan pet`.
#[derive(clap::Args)]
#[command(
    after_help = "The first row is the advice: the --priorities given, else equal protection with the --redundancy given, \
else the best of all.\n\nExample:\n  rescu plan pet --sizes 1367,900,250 --rate 128 --loss 1%"
)]
pub struct Args {
    /// Keep to this group of pictures [default: try every regular one]
    #[arg(long, value_name = "PATTERN")]
    gop: Option<Gop>,
    /// The most pictures in a group, which is what priority encoding adds to the delay
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u8).range(1..=60), conflicts_with = "gop")]
    max_gop: u8,
    /// The redundancies to try, as shares of a group's bytes [default: 0.05 to 0.5]
    #[arg(long, value_name = "R,..", value_delimiter = ',', value_parser = parse_probability)]
    redundancy: Vec<f64>,
    /// The share of a group's packets that restores its I, P and B pictures
    #[arg(long, value_name = "I,P,B", value_parser = values::three::<f64>, requires = "redundancy")]
    priorities: Option<ByKind<f64>>,

    /// The circuit's rate, headers included
    #[arg(long, value_name = "KBPS", value_parser = values::kbps, help_heading = "Network")]
    rate: f64,
    /// The packet sizes to try, header included [default: 64 to 1024, or 53 for cells]
    #[arg(long, value_name = "BYTES,..", value_delimiter = ',', help_heading = "Network")]
    packet_size: Vec<usize>,
    /// The bytes of header in a packet [default: 10, or 5 for cells]
    #[arg(long, value_name = "BYTES", help_heading = "Network")]
    header: Option<usize>,
    /// The circuit carries cells, which are never shorter than their full size
    #[arg(long, help_heading = "Network")]
    cells: bool,

    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    sizes: SizeArgs,
}

/// The best that one kind of coding achieves.
struct Best<'a> {
    video: &'a Video,
    packet_size: usize,
    coding: Coding,
    plan: PetPlan,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let study = self.study.prepare(self.sizes.files())?;
        let longest = usize::from(self.max_gop);
        let streams = match &self.gop {
            Some(gop) => vec![self.sizes.stream(Some(gop), 1, self.study.threads)?],
            None => self.sizes.patterns(1, longest - 1, self.study.threads, |p, run| {
                (p + 1) * (run + 1) <= longest
            })?,
        };
        let videos: Vec<_> = streams.iter().map(|(video, _)| video).collect();
        let heading = format!("A circuit of {} kb/s; patterns tried: {}", self.rate, videos.len());

        study.run(heading, FRAME_LOSS, |loss| {
            let mut bests: Vec<_> = self
                .codings()
                .into_iter()
                .map(|(name, codings)| (name, self.best(&videos, &codings, loss)))
                .collect();
            if self.redundancy.is_empty() {
                let frame_loss = |best: &Result<Best<'_>, _>| {
                    best.as_ref().map_or(2.0, |best| best.plan.frame_loss)
                };
                bests.sort_by(|a, b| frame_loss(&a.1).total_cmp(&frame_loss(&b.1)));
            }
            let mut point = Point::default();
            for (name, best) in &bests {
                if let Err(error @ PlanError::Setting(_)) = best {
                    return Err(usage(error));
                }
                point.plans.push(row(name, best, describe)?);
            }
            if let (Some(setup), Ok(Best { video, plan, .. })) = (&study.check, &bests[0].1) {
                let measurements = check_pet(video.gop(), plan, loss, setup)?.into_iter();
                point.checks = measurements
                    .map(|measured| check_row(plan.frame_loss, measured, probability))
                    .collect();
            }
            Ok(point)
        })
    }

    /// The kinds of coding to compare, each with the settings to try.
    fn codings(&self) -> Vec<(&'static str, Vec<Coding>)> {
        let redundancies =
            if self.redundancy.is_empty() { &REDUNDANCIES } else { &self.redundancy[..] };
        let each = |coding: &dyn Fn(f64) -> Coding| {
            redundancies.iter().map(|&redundancy| coding(redundancy)).collect()
        };
        let mut codings = vec![("no FEC", vec![Coding::Plain])];
        if redundancies != [0.0] {
            codings.push(("equal FEC", each(&Coding::Equal)));
            codings.push(("best priorities", each(&Coding::BestPriorities)));
        }
        if !self.redundancy.is_empty() {
            codings.rotate_left(1);
        }
        if let Some(shares) = self.priorities {
            codings.insert(
                0,
                ("given priorities", each(&|redundancy| Coding::Priorities(redundancy, shares))),
            );
        }
        codings
    }

    fn best<'a>(
        &self,
        videos: &[&'a Video],
        codings: &[Coding],
        loss: Loss,
    ) -> Result<Best<'a>, PlanError> {
        let (usual_sizes, usual_header): (&[usize], _) =
            if self.cells { (&[53], 5) } else { (&PACKET_SIZES, 10) };
        let circuit = if self.cells { Circuit::cells } else { Circuit::packets };
        let header = self.header.unwrap_or(usual_header);
        let too_small =
            usual_sizes.partition_point(|&size| size <= header).min(usual_sizes.len() - 1);
        let sizes =
            if self.packet_size.is_empty() { &usual_sizes[too_small..] } else { &self.packet_size };
        // Of plans that lose equally little, the one with the largest packets costs least.
        let sizes = sizes.iter().rev();
        let choices = sizes.flat_map(|&size| {
            codings
                .iter()
                .flat_map(move |&coding| videos.iter().map(move |&video| (video, size, coding)))
        });
        let plans = choices.map(|(video, packet_size, coding)| {
            let plan = plan::pet(video, &circuit(loss, self.rate, packet_size, header)?, coding)?;
            Ok(Best { video, packet_size, coding, plan })
        });
        plan::best_of(plans, |best| -best.plan.frame_loss)
    }
}

fn describe(row: Record, best: &Best<'_>) -> Record {
    let Best { video, packet_size, coding, plan } = best;
    let redundancy = coding.redundancy();
    let shares = match coding {
        Coding::Priorities(_, shares) => *shares,
        _ => plan.tolerated.map(|losses| 1.0 - losses as f64 / plan.packets as f64),
    };
    if plan.needed_redundancy > redundancy + 1e-6 {
        notice(format_args!(
            "a real code needs a redundancy of {:.3}, not {redundancy}, to give {} the priorities {shares}",
            plan.needed_redundancy,
            video.gop()
        ));
    }
    let row = row
        .text("gop", video.gop())
        .count("packet_size", *packet_size)
        .count("packets", plan.packets)
        .number("redundancy", redundancy, 2)
        .with("priorities", shares.0.to_vec(), format_args!("{shares:.2}"))
        .number("kbps", plan.kbps, 1);
    probability(row, FRAME_LOSS.key, plan.frame_loss)
}

fn probability(row: Record, key: &'static str, value: f64) -> Record {
    row.with(key, value, format_args!("{value:.3e}"))
}
