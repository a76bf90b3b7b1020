//! Picture quality.

mod comparison;

pub use comparison::{FrameScores, Scores, compare};
pub use rescu_samples::{
    Capped, Planes, PsnrSummary, Quality, differences, percentile, psnr, ssim,
};
