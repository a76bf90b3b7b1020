//! Finds a link that is wide enough for the stream's mean rate, but not for its larger pictures.
//!
//! No queue stands there, so nothing calls for a cut. Yet each large picture is late for display.

use super::HEADROOM;
use super::gauge::Sample;
use super::trains::TrainSums;

/// With no limit, a picture's packets leave at this many times the full rate, so that their
/// arrival shows any link that is slower.
pub(in crate::session) const PROBING_GAIN: f64 = 2.0;
/// A link counts as narrow once its capacity is below this many times the full rate.
const NARROW: f64 = 1.5;
/// It counts as wide again above this many times the full rate. The gap keeps the verdict steady.
const WIDE: f64 = 1.8;
/// The weight that the trains of one sample keep in the next. Jitter needs many to cancel out.
const MEMORY: f64 = 0.9;
/// The trains are ignored until they hold as many bits as the full rate sends in so many seconds.
const LEAST_SECONDS: f64 = 0.1;

#[derive(Default)]
pub(super) struct Narrows {
    trains: TrainSums,
    limit: Option<f64>,
}

impl Narrows {
    /// Takes a sample whose packets were paced at least at the probing rate.
    pub fn observe(&mut self, sample: &Sample) {
        let Some(trains) = sample.trains else {
            return;
        };
        self.trains.add(trains, MEMORY);
        let (bits, rate) = (self.trains.bits, self.trains.rate());
        let border = if self.limit.is_some() { WIDE } else { NARROW };
        let is_narrow = bits > LEAST_SECONDS * sample.full && rate < border * sample.full;
        // The limit stays at or above the full rate, so it evens pictures out and lowers no mean.
        self.limit = is_narrow.then(|| (HEADROOM * rate).max(sample.full));
    }

    /// What pictures may take of the link, in bit/s, if it is narrow.
    pub fn limit(&self) -> Option<f64> {
        self.limit
    }
}
