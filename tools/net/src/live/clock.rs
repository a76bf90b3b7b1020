//! The time, and chance.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant, SystemTime};

/// From 1900, where NTP counts from, to 1970.
pub(super) const UNIX_EPOCH: Duration = Duration::from_secs(2_208_988_800);

/// NTP time, as sender reports want it, that does not jump when the system's clock is set.
pub(super) struct Clock {
    began: Instant,
    began_at: Duration,
}

impl Clock {
    pub fn start() -> Self {
        Self {
            began: Instant::now(),
            began_at: UNIX_EPOCH + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
        }
    }

    pub fn now(&self) -> Duration {
        self.began_at + self.began.elapsed()
    }

    /// The moment at which this clock shows `time`.
    pub fn instant(&self, time: Duration) -> Instant {
        self.began + time.saturating_sub(self.began_at)
    }

    /// How long it is until the first of `times`.
    pub fn until(&self, times: impl IntoIterator<Item = Option<Duration>>) -> Duration {
        let first = times.into_iter().flatten().min();
        first.map_or(Duration::MAX, |time| time.saturating_sub(self.now()))
    }
}

/// A seed that differs from run to run, so that no two ends share an SSRC.
pub fn random_seed() -> u64 {
    // The standard library keys its hashers from the system's source of randomness.
    RandomState::new().hash_one(std::process::id())
}
