//! Bits at equal PSNR. FFmpeg decodes every stream, so neither encoder marks its own work.

use std::process::Command;

use anyhow::{Context, Result};
use rescu_benches::curve::{Curve, QUANTS};
use rescu_benches::ffmpeg::run;

use crate::contest::{Contest, FFMPEG_BEST};

pub const COLUMNS: [&str; 4] = [
    "FFmpeg's best against its default",
    "`fast` against FFmpeg's default",
    "`default` against FFmpeg's best",
    "`best` against FFmpeg's best",
];

/// Y, Cb and Cr.
type Curves = [Curve; 3];

pub fn row(contest: &Contest<'_>) -> Result<Vec<String>> {
    let (program, source) = (&contest.programs.ffmpegs[0], &contest.source);
    let ffmpeg = |options: &str| {
        curves(contest, |quant| contest.ffmpeg_encode(program, source, quant, options))
    };
    let rescu =
        |preset: &str| curves(contest, |quant| contest.rescu_encode(source, quant, preset, 1));

    let default = ffmpeg("")?;
    let mut best = ffmpeg(FFMPEG_BEST)?;
    for options in ["-flags +loop".to_owned(), format!("{FFMPEG_BEST} -flags +loop")] {
        let filtered = ffmpeg(&options)?;
        // Filtering everything blurs a still scene whatever the rate, which is no curve to judge by.
        let rises = filtered[0].points().is_sorted_by_key(|point| point.kbps);
        if rises && filtered[0].bits_over(&best[0]).is_some_and(|ratio| ratio < 1.0) {
            best = filtered;
        }
    }
    Ok(vec![
        difference(&best, &default)?,
        difference(&rescu("fast")?, &default)?,
        difference(&rescu("default")?, &best)?,
        difference(&rescu("best")?, &best)?,
    ])
}

fn curves(contest: &Contest<'_>, encode: impl Fn(u8) -> Command) -> Result<Curves> {
    let mut points = Vec::new();
    for quant in QUANTS {
        run(encode(quant))?;
        points.push(contest.clip.score(&contest.stream)?);
    }
    Ok(std::array::from_fn(|plane| points.iter().map(|planes| planes[plane]).collect()))
}

/// The delta rate by luma, then by Cb and Cr.
fn difference(ours: &Curves, anchor: &Curves) -> Result<String> {
    let percent = |plane: usize| {
        let ratio = ours[plane].bits_over(&anchor[plane]);
        ratio.map(|ratio| 100.0 * (ratio - 1.0)).context("two curves share no PSNR")
    };
    Ok(format!("{:+.1}% ({:+.0}, {:+.0})", percent(0)?, percent(1)?, percent(2)?))
}
