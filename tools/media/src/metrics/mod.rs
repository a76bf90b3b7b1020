//! Picture quality.

mod comparison;
mod planes;
mod psnr;
mod ssim;

pub use comparison::{FrameScores, Scores, compare};
pub use planes::Planes;
pub use psnr::{Capped, PsnrSummary, Quality, percentile, psnr};
pub use ssim::ssim;
