//! The measures, which are the same for both sides.

use rescu_media::metrics::{percentile, psnr};

/// What was on the screen at one picture time.
#[derive(Clone, Copy)]
pub struct Showing {
    pub mse_y: f64,
    /// Its own picture could not be shown, not even in part.
    pub frozen: bool,
}

/// One clip, sent once.
pub struct Run {
    pub showings: Vec<Showing>,
    pub wire_kbps: f64,
}

/// The measures of all picture times of some runs together.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Score {
    pub psnr_y: f64,
    pub psnr_of_mean_mse_y: f64,
    pub psnr_y_p5: f64,
    /// A share of the picture times.
    pub frozen: f64,
    /// The rate on the wire over the one allowed.
    pub rate_used: f64,
}

impl Score {
    pub fn of(runs: &[Run], kbps: f64) -> Self {
        let all = || runs.iter().flat_map(|run| &run.showings);
        let mean = |of: fn(&Showing) -> f64| all().map(of).sum::<f64>() / all().count() as f64;
        Self {
            psnr_y: mean(|it| psnr(it.mse_y)),
            psnr_of_mean_mse_y: psnr(mean(|it| it.mse_y)),
            psnr_y_p5: percentile(all().map(|it| psnr(it.mse_y)), 0.05),
            frozen: mean(|it| it.frozen.into()),
            rate_used: runs.iter().map(|run| run.wire_kbps).sum::<f64>() / runs.len() as f64 / kbps,
        }
    }
}
