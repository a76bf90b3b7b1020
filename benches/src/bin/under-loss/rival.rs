//! A rival at its best for one loss rate.

use std::fmt;

use anyhow::{Context, Result};
use rescu_net::channel::LossProcess;

use crate::cache::Cache;
use crate::encoding::Codec;
use crate::playback::{self, Concealment};
use crate::trial::{Score, Trial};

/// A period longer than any trial, and the longest that FFmpeg's H.263 allows.
pub const NEVER: usize = 600;
/// The refresh periods to choose from, in pictures.
const PERIODS: [usize; 12] = [1, 2, 3, 4, 6, 8, 11, 15, 20, 30, 60, NEVER];
/// Where in [`PERIODS`] the search starts.
const FIRST_TRY: usize = 4;
/// The search goes this many periods past the best so far, since few seeds make a bumpy curve.
const PATIENCE: usize = 2;

/// The settings that gave a score.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    codec: Codec,
    concealment: Concealment,
    period: usize,
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.period {
            NEVER => write!(f, "no refresh")?,
            period => write!(f, "period {period}")?,
        }
        if self.codec == Codec::X264ConstrainedIntra {
            write!(f, ", constrained")?;
        }
        if self.concealment == Concealment::Copy {
            write!(f, ", copy")?;
        }
        Ok(())
    }
}

/// The best of `variants` at any refresh period, judged with hindsight on the very losses that
/// it is then scored on.
pub fn best(
    cache: &Cache,
    trial: &Trial,
    variants: &[(Codec, Concealment)],
    loss: f64,
) -> Result<(Score, Choice)> {
    let mut results = Vec::new();
    for &(codec, concealment) in variants {
        let mut try_period = |period| -> Result<f64> {
            let choice = Choice { codec, concealment, period };
            let score = score(cache, trial, choice, loss)?;
            results.extend(score.map(|score| (score, choice)));
            Ok(score.map_or(0.0, |score| score.psnr_y))
        };
        if loss == 0.0 {
            // Without loss, a refresh only costs bits and there is nothing to conceal.
            try_period(NEVER)?;
            break;
        }
        climb(try_period)?;
    }
    let best = results.into_iter().max_by(|a, b| a.0.psnr_y.total_cmp(&b.0.psnr_y));
    best.with_context(|| format!("the rival cannot code {} in {} kb/s", trial.name, trial.kbps))
}

/// Tries periods until those on both sides of the best have been tried.
fn climb(mut psnr_at: impl FnMut(usize) -> Result<f64>) -> Result<()> {
    let mut tried = [false; PERIODS.len()];
    let (mut best, mut best_psnr) = (FIRST_TRY, 0.0);
    while let Some(next) = (0..PERIODS.len())
        .filter(|&index| !tried[index] && index.abs_diff(best) <= PATIENCE)
        .min_by_key(|index| index.abs_diff(best))
    {
        tried[next] = true;
        let psnr = psnr_at(PERIODS[next])?;
        // While no period has fitted the rate, longer ones are the way to go.
        if psnr > best_psnr || (best_psnr == 0.0 && next > best) {
            (best, best_psnr) = (next, psnr);
        }
    }
    Ok(())
}

fn score(cache: &Cache, trial: &Trial, choice: Choice, loss: f64) -> Result<Option<Score>> {
    let Some(packets) = choice.codec.encode(cache, trial, choice.period)? else {
        return Ok(None);
    };
    let mean = trial.mean_over_seeds(loss, |model, seed| {
        let received = packets.received(LossProcess::new(model, seed));
        Ok(Score {
            psnr_y: playback::psnr_y(cache, trial, choice.codec, choice.concealment, &received)?,
            wire_kbps: packets.wire_kbps(),
        })
    })?;
    Ok(Some(mean))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_reaches_a_peak_wherever_it_is() -> Result<()> {
        for peak in PERIODS {
            let mut reached = false;
            climb(|period| {
                reached |= period == peak;
                Ok(40.0 - (period as f64 / peak as f64).ln().abs())
            })?;
            assert!(reached, "{peak}");
        }
        Ok(())
    }
}
