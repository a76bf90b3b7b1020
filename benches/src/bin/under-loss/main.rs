//! RESCU against H.264, VP8 and VP9 with parity and retransmission, at equal wire rate.
//!
//! ```text
//! RESCU_DATA=.. cargo run --release -p rescu-benches --bin under-loss
//! ```
//!
//! Both sides get the same pictures, packet size, channel, seeds and display times. The rival is
//! told the loss rate, and chooses its codec and its parity with hindsight.

mod cache;
mod ours;
mod rival;
mod score;
mod setting;
mod trial;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use rescu_benches::table::{print_head, print_row};
use rescu_media::output::Output;
use rescu_media::text::parse_probability;
use serde_json::json;

use crate::cache::Cache;
use crate::rival::Rival;
use crate::score::Score;
use crate::setting::{Case, Setting};
use crate::trial::Trial;

/// Luma PSNR and frozen pictures under packet loss, for RESCU and for the stack of a video call
#[derive(Parser)]
struct Arguments {
    /// Clips and their wire rates [default: each setting's own, in $RESCU_DATA]
    #[arg(value_name = "FILE:KBPS")]
    cases: Vec<Case>,

    /// The settings to run [default: all]
    #[arg(long, value_name = "NAME,..", value_delimiter = ',')]
    settings: Vec<Setting>,

    /// Who takes part [default: all]
    #[arg(long, value_name = "NAME,..", value_delimiter = ',')]
    only: Vec<Contender>,

    /// Loss rates, in bursts of 2 packets on average [default: each setting's own]
    #[arg(long, value_name = "P,..", value_delimiter = ',', value_parser = parse_probability)]
    loss: Vec<f64>,

    /// Runs at each loss rate, with seeds from 1
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,

    /// Where the rival's encodings are kept between runs
    #[arg(long, value_name = "DIR", default_value = "target/under-loss")]
    cache: PathBuf,

    /// Also write every clip's figures as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// More flags for `rescu simulate`
    #[arg(last = true, value_name = "FLAGS")]
    flags: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Contender {
    /// `rescu simulate --codec h263 --scheme auto --post-filter`
    H263,
    /// The same with H.261, where the pictures are CIF or QCIF
    H261,
    /// The best of x264, VP8 and VP9, with parity and retransmission
    Rival,
}

fn name(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// One contender's score on one clip at one loss rate.
struct Finding {
    clip: String,
    loss: f64,
    contender: Contender,
    score: Score,
    /// What the rival chose.
    choice: Option<String>,
}

impl Arguments {
    fn run(&self, setting: Setting, losses: &[f64], cache: &Cache) -> Result<Vec<Finding>> {
        let cases = if self.cases.is_empty() { setting.cases()? } else { self.cases.clone() };
        let mut findings = Vec::new();
        for case in cases {
            let trial = Trial::load(&case, setting, self.seeds)?;
            let mut rival = Rival::new(cache, &trial);
            for (&loss, &contender) in
                losses.iter().flat_map(|it| self.only.iter().map(move |by| (it, by)))
            {
                let (score, choice) = match contender {
                    Contender::H261 if !trial.suits_h261() => continue,
                    Contender::Rival => rival.best(loss).map(|(score, it)| (score, Some(it)))?,
                    ours => (ours::score(&trial, &name(ours), &self.flags, loss)?, None),
                };
                findings.push(Finding { clip: trial.name.clone(), loss, contender, score, choice });
            }
        }
        Ok(findings)
    }

    /// A row for each loss rate and contender: the means over the clips, then each clip's PSNR.
    fn print(&self, setting: Setting, losses: &[f64], findings: &[Finding]) -> Result<()> {
        let mut clips: Vec<_> = findings.iter().map(|it| it.clip.as_str()).collect();
        clips.dedup();
        let title = name(setting);
        let titles = [&title, "", "Mean", "By mean error", "5th percentile", "Frozen", "Rate used"];
        print_head(titles.into_iter().chain(clips))?;
        for (&loss, &contender) in
            losses.iter().flat_map(|it| self.only.iter().map(move |by| (it, by)))
        {
            let row = findings.iter().filter(|it| it.loss == loss && it.contender == contender);
            let scores: Vec<_> = row.map(|it| it.score).collect();
            if scores.is_empty() {
                continue;
            }
            let mean =
                |of: fn(&Score) -> f64| scores.iter().map(of).sum::<f64>() / scores.len() as f64;
            let cells = [
                format!("{}%", (100.0 * loss) as f32),
                name(contender),
                format!("{:.2}", mean(|it| it.psnr_y)),
                format!("{:.2}", mean(|it| it.psnr_of_mean_mse_y)),
                format!("{:.2}", mean(|it| it.psnr_y_p5)),
                format!("{:.1}%", 100.0 * mean(|it| it.frozen)),
                format!("{:.1}%", 100.0 * mean(|it| it.rate_used)),
            ];
            print_row(
                cells.into_iter().chain(scores.iter().map(|it| format!("{:.2}", it.psnr_y))),
            )?;
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let mut arguments = Arguments::parse();
    if arguments.settings.is_empty() {
        arguments.settings = Setting::value_variants().to_vec();
    }
    if arguments.only.is_empty() {
        arguments.only = Contender::value_variants().to_vec();
    }
    let (cache, mut records) = (Cache::new(&arguments.cache)?, Vec::new());
    for &setting in &arguments.settings {
        let losses = if arguments.loss.is_empty() { setting.losses() } else { &arguments.loss };
        let findings = arguments.run(setting, losses, &cache)?;
        arguments.print(setting, losses, &findings)?;
        records.extend(findings.into_iter().map(
            |Finding { clip, loss, contender, score, choice }| {
                json!({
                    "setting": name(setting),
                    "clip": clip,
                    "loss": loss,
                    "contender": name(contender),
                    "score": score,
                    "choice": choice,
                })
            },
        ));
    }
    match arguments.json {
        Some(path) => Output::save(&path, serde_json::to_string_pretty(&records)?),
        None => Ok(()),
    }
}
