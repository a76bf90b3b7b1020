//! RESCU against x264 and H.263 on a lossy network, at equal wire rate.
//!
//! ```text
//! RESCU_DATA=.. cargo run --release -p rescu-benches --bin under-loss
//! ```
//!
//! Every contender gets the same pictures, packet size, loss model and seeds, and pays for the same
//! headers. The rivals use no feedback. In exchange they choose their settings with hindsight.

mod cache;
mod encoding;
mod ours;
mod packets;
mod playback;
mod rival;
mod trial;

use std::path::PathBuf;

use anyhow::Result;
use cache::Cache;
use clap::{Parser, ValueEnum};
use encoding::Codec;
use ours::Ours;
use playback::Concealment;
use rescu_benches::clip::shared_clip;
use rescu_media::output::{Output, print};
use rescu_media::text::parse_probability;
use serde_json::json;
use trial::{Case, Score, Trial};

/// The shared clips and their wire rates in kb/s.
const CLIPS: [(&str, f64); 6] = [
    ("container_cif.mp4", 200.0),
    ("news_cif.mp4", 200.0),
    ("paris_cif.mp4", 400.0),
    ("foreman_cif.mp4", 400.0),
    ("coastguard_cif.mp4", 400.0),
    ("carphone_qcif.mp4", 100.0),
];

/// Mean luma PSNR of RESCU, x264 and H.263 under packet loss, at equal wire rate
#[derive(Parser)]
struct Arguments {
    /// Clips and their wire rates [default: the six in $RESCU_DATA/clips]
    #[arg(value_name = "FILE:KBPS")]
    cases: Vec<Case>,

    /// Who takes part [default: all]
    #[arg(long, value_name = "NAME,..", value_delimiter = ',')]
    only: Vec<Contender>,

    /// Loss rates, in bursts of 2 packets on average
    #[arg(long, value_name = "P,..", value_delimiter = ',', value_parser = parse_probability, default_value = "0,5%,10%,17.5%")]
    loss: Vec<f64>,

    /// Pictures from each clip, played at 10 a second
    #[arg(long, value_name = "N", default_value_t = 190, value_parser = clap::value_parser!(u64).range(1..=rival::NEVER as u64))]
    frames: u64,

    /// Runs at each loss rate, with seeds from 1
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,

    /// Where the rivals' streams and scores are kept between runs
    #[arg(long, value_name = "DIR", default_value = "target/under-loss")]
    cache: PathBuf,

    /// Also write every figure as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    #[command(flatten)]
    ours: Ours,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Contender {
    /// `rescu simulate`, with a round trip of 250 ms
    Rescu,
    /// x264 with a rolling refresh and FFmpeg's default concealment
    X264,
    /// The best of that, and x264 with constrained intra prediction under either concealment
    X264Tuned,
    /// FFmpeg's H.263 with intra pictures, under either concealment
    H263,
}

impl Contender {
    /// The score at the loss rate `loss`, and the settings that were chosen for it.
    fn run(self, ours: &Ours, cache: &Cache, trial: &Trial, loss: f64) -> Result<(Score, String)> {
        use Concealment::{Copy, Guess};
        let variants: &[_] = match self {
            Self::Rescu => return Ok((ours.score(trial, loss)?, ours.to_string())),
            Self::X264 => &[(Codec::X264, Guess)],
            Self::X264Tuned => &[
                (Codec::X264, Guess),
                (Codec::X264ConstrainedIntra, Guess),
                (Codec::X264ConstrainedIntra, Copy),
            ],
            Self::H263 => &[(Codec::H263, Guess), (Codec::H263, Copy)],
        };
        let (score, choice) = rival::best(cache, trial, variants, loss)?;
        Ok((score, choice.to_string()))
    }

    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

fn main() -> Result<()> {
    let mut arguments = Arguments::parse();
    if arguments.cases.is_empty() {
        arguments.cases = shared_clips()?;
    }
    if arguments.only.is_empty() {
        arguments.only = Contender::value_variants().to_vec();
    }
    let cache = Cache::new(&arguments.cache)?;

    let headings: Vec<_> =
        arguments.loss.iter().map(|loss| format!("{}%", (100.0 * loss) as f32)).collect();
    print(format_args!("| Clip, wire rate | Codec | {} | kb/s used |\n", headings.join(" | ")))?;
    print(format_args!("{}|\n", "|---".repeat(headings.len() + 3)))?;
    let mut records = Vec::new();
    for case in &arguments.cases {
        let trial = Trial::load(case, arguments.frames, arguments.seeds)?;
        for contender in &arguments.only {
            let results = arguments
                .loss
                .iter()
                .map(|&loss| contender.run(&arguments.ours, &cache, &trial, loss));
            let results = results.collect::<Result<Vec<_>>>()?;
            print(row(&trial, *contender, &results))?;
            records.extend(arguments.loss.iter().zip(results).map(|(loss, (score, settings))| {
                json!({
                    "clip": trial.name,
                    "kbps": trial.kbps,
                    "codec": contender.name(),
                    "loss": loss,
                    "psnr_y": score.psnr_y,
                    "wire_kbps": score.wire_kbps,
                    "settings": settings,
                })
            }));
        }
    }
    match arguments.json {
        Some(path) => Output::save(&path, serde_json::to_string_pretty(&records)?),
        None => Ok(()),
    }
}

fn shared_clips() -> Result<Vec<Case>> {
    CLIPS.iter().map(|&(name, kbps)| Ok(Case { path: shared_clip(name)?, kbps })).collect()
}

/// One line of the Markdown table.
fn row(trial: &Trial, contender: Contender, results: &[(Score, String)]) -> String {
    let cells: Vec<_> = results
        .iter()
        .map(|(score, settings)| format!("{:.2} ({settings})", score.psnr_y))
        .collect();
    let rates = || results.iter().map(|(score, _)| score.wire_kbps);
    format!(
        "| {}, {} kb/s | {} | {} | {:.0} to {:.0} |\n",
        trial.name,
        trial.kbps,
        contender.name(),
        cells.join(" | "),
        rates().fold(f64::INFINITY, f64::min),
        rates().fold(0.0, f64::max)
    )
}
