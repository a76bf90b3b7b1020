//! Finds a link that is wide enough for the stream's mean rate, but not for its larger pictures.
//!
//! No queue stands there, so nothing calls for a cut. Yet each large picture is late for display.

use super::HEADROOM;
use super::gauge::Sample;

/// With no limit, a picture's packets leave at this many times the full rate, so that their
/// arrival shows any link that is slower.
pub(in crate::session) const PROBING_GAIN: f64 = 2.0;
/// A link is narrow below the first of these times the full rate, and stays so up to the second.
const NARROW: (f64, f64) = (1.5, 1.8);
/// The weight that the trains of one sample keep in the next. Jitter needs many to cancel out.
const MEMORY: f64 = 0.9;
/// The trains say nothing until they come to this many seconds at the full rate.
const LEAST_SECONDS: f64 = 0.1;

#[derive(Default)]
pub(super) struct Narrows {
    /// Recent sums of the trains' bits and seconds.
    trains: (f64, f64),
    limit: Option<f64>,
}

impl Narrows {
    /// Takes a sample whose packets were paced at least at the probing rate.
    pub fn observe(&mut self, sample: &Sample) {
        let Some((bits, seconds)) = sample.trains else {
            return;
        };
        self.trains = (MEMORY * self.trains.0 + bits, MEMORY * self.trains.1 + seconds);
        let (bits, rate) = (self.trains.0, self.trains.0 / self.trains.1.max(1e-6));
        let border = if self.limit.is_some() { NARROW.1 } else { NARROW.0 };
        let is_narrow = bits > LEAST_SECONDS * sample.full && rate < border * sample.full;
        // Only a cut may lower the mean rate.
        self.limit = is_narrow.then(|| (HEADROOM * rate).max(sample.full));
    }

    /// What pictures may take of the link, in bit/s, if it is narrow.
    pub fn limit(&self) -> Option<f64> {
        self.limit
    }
}
