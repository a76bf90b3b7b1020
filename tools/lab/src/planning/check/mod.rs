//! Plays a plan picture by picture through the simulator's channels, on the network that was
//! planned for and on ones that differ from it, as in section 5 of the adjusted FEC paper.

mod fec;
mod pet;
mod repair;

use anyhow::Result;
use rescu::plan::Loss;
use rescu_channel::LossModel;

pub use fec::FecCheck;
pub use pet::check_pet;
pub use repair::check_repair;

/// The mean error of TCP-friendly rate control's loss estimate, as the paper quotes it.
const ESTIMATE_ERROR: f64 = 0.006;

/// A run ends after about this many pictures, or this many packets if that comes first.
const PICTURES: usize = 60_000;
const PACKETS: usize = 3_000_000;

/// The fewest groups in a run, and the number of batches whose means give the margin.
const BATCHES: usize = 30;

/// What the user may set about a check.
#[derive(Clone, Debug)]
pub struct Setup {
    /// Fixes every random choice.
    pub seed: u64,
    /// Losses measured on a real path, to try beside the models.
    pub trace: Option<LossModel>,
}

impl Setup {
    /// The channel that was planned for, then others.
    fn channels(&self, loss: Loss) -> Result<Vec<(String, LossModel)>> {
        let rate = loss.rate();
        let longer = 2.0 * loss.burst().unwrap_or(1.0).max((rate / (1.0 - rate)).min(1e5));
        let mut channels = vec![
            ("as planned".into(), channel(loss, rate)?),
            (format!("loss + {ESTIMATE_ERROR}"), channel(loss, rate + ESTIMATE_ERROR)?),
            ("twice the loss".into(), channel(loss, 2.0 * rate)?),
            ("half the loss".into(), channel(loss, rate / 2.0)?),
            (format!("bursts of {}", longer as f32), LossModel::bursts(rate, longer)?),
        ];
        channels.extend(self.trace.clone().map(|trace| ("loss trace".into(), trace)));
        Ok(channels)
    }
}

/// A channel with the bursts of `like` and the given loss rate.
fn channel(like: Loss, rate: f64) -> Result<LossModel> {
    match like.burst() {
        Some(burst) if rate < 1.0 => {
            LossModel::bursts(rate, burst.max(1.0).max(rate / (1.0 - rate)).min(1e6))
        }
        _ => LossModel::independent(rate.min(1.0)),
    }
}

/// How many groups a run has: a whole number for each batch.
fn groups(pictures: usize, packets: usize) -> usize {
    (PICTURES / pictures).min(PACKETS / packets).max(1).next_multiple_of(BATCHES)
}

/// What a run gave.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// How the run differed from the plan.
    pub scenario: String,
    /// The mean.
    pub mean: f64,
    /// Half the width of its 95% confidence interval.
    pub margin: f64,
}

impl Measurement {
    /// Neighbouring samples share bursts and references, so the margin comes from batch means.
    fn of(scenario: impl Into<String>, samples: &[f64]) -> Self {
        /// Student's t for 29 degrees of freedom.
        const T: f64 = 2.045;
        let average = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let batches: Vec<_> = samples.chunks(samples.len() / BATCHES).map(average).collect();
        let mean = average(&batches);
        let squares: f64 = batches.iter().map(|batch| (batch - mean).powi(2)).sum();
        let margin = T * (squares / (BATCHES * (BATCHES - 1)) as f64).sqrt();
        Self { scenario: scenario.into(), mean, margin }
    }
}
