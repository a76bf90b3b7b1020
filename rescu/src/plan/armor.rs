//! ARMOR: quality scaling, temporal scaling and parity chosen together, after Wu, Claypool and
//! Kinicki.

use super::error::{PlanError, within};
use super::fec::{FecPlan, Parity, Scaling, fec};
use super::link::Link;
use super::model::Video;
use super::search::best_of;

/// How much quantisation spoils the pictures: 0 is not at all, and 1 is wholly.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Distortion(f64);

impl Distortion {
    /// A value from a quality metric of your own.
    pub fn new(value: f64) -> Result<Self, PlanError> {
        within("distortion", value, 0.0, 1.0).map(Self)
    }

    /// The value for a luma PSNR in dB: 1 / (1 + e^((PSNR − 26) / 6)).
    ///
    /// The curve gives 0.08 at 41 dB and 0.38 at 29 dB, the span of the values that ARMOR's
    /// authors measured between quantisers 3 and 24. It is not their metric, VQM.
    pub fn from_psnr(psnr: f64) -> Self {
        Self((1.0 + ((psnr - 26.0) / 6.0).exp()).recip().min(1.0))
    }

    /// The value, from 0 to 1.
    pub fn get(self) -> f64 {
        self.0
    }

    /// The distorted playable frame rate of a stream with this distortion: R_D = (1 − D) · R.
    pub fn weigh(self, playable_fps: f64) -> f64 {
        (1.0 - self.0) * playable_fps
    }
}

/// The quality level to send, and how.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArmorPlan {
    /// The index of the chosen quality level.
    pub level: usize,
    /// The pictures and parity to send at that level.
    pub fec: FecPlan,
    /// The playable frame rate, weighed by the level's distortion.
    pub distorted_fps: f64,
}

/// The quality level, temporal scaling and parity that give the highest distorted playable frame
/// rate within the link's capacity. Each level is the same clip at another quantiser.
pub fn armor(
    levels: &[(Video, Distortion)],
    link: &Link,
    parity: Parity,
    scaling: Scaling,
) -> Result<ArmorPlan, PlanError> {
    let plans = levels.iter().enumerate().map(|(level, (video, distortion))| {
        let fec = fec(video, link, parity, scaling)?;
        Ok(ArmorPlan { level, distorted_fps: distortion.weigh(fec.playable_fps), fec })
    });
    best_of(plans, |plan| plan.distorted_fps)
}
