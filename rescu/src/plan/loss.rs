//! The two-state loss channel.

use super::error::{PlanError, within};

/// The longest mean burst, in packets.
const MAX_BURST: f64 = 10_000.0;

/// A channel that takes one step a packet between two states, one that delivers and one that
/// loses (Gilbert's model). Independent loss is the case in which it has no memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    rate: f64,
    /// The correlation between the fates of neighbouring packets: the chain's second eigenvalue.
    memory: f64,
}

/// A probability, split by the fate of the latest packet.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Split {
    pub(super) arrived: f64,
    pub(super) lost: f64,
}

impl Split {
    pub(super) fn total(self) -> f64 {
        self.arrived + self.lost
    }
}

/// The chance that a packet is lost, given the fate of an earlier one.
#[derive(Clone, Copy)]
pub(super) struct Step {
    after_arrival: f64,
    after_loss: f64,
}

impl Step {
    pub(super) fn apply(self, from: Split) -> Split {
        Split {
            arrived: from.arrived * (1.0 - self.after_arrival)
                + from.lost * (1.0 - self.after_loss),
            lost: from.arrived * self.after_arrival + from.lost * self.after_loss,
        }
    }
}

impl Loss {
    /// Each packet is lost with probability `rate`, whatever happened to the others.
    pub fn independent(rate: f64) -> Result<Self, PlanError> {
        let rate = within("loss rate", rate, 0.0, 1.0)?;
        Ok(Self { rate, memory: 0.0 })
    }

    /// A share `rate` of the packets is lost, in runs of `burst` packets on average.
    pub fn bursty(rate: f64, burst: f64) -> Result<Self, PlanError> {
        let rate = within("loss rate", rate, 0.0, 1.0)?;
        let burst = within("mean burst", burst, 1.0, MAX_BURST)?;
        if rate == 0.0 || rate == 1.0 {
            return Self::independent(rate);
        }
        let least = rate / (1.0 - rate);
        if burst < least * (1.0 - 1e-9) {
            return Err(PlanError::BurstTooShort { rate, burst, least });
        }
        let memory = 1.0 - 1.0 / (burst * (1.0 - rate));
        Ok(Self { rate, memory })
    }

    /// The channel nearest to a measurement, whatever its values. Bursts no longer than chance
    /// would give are taken as independent loss.
    pub fn estimated(rate: f64, burst: f64) -> Self {
        let rate = if rate > 0.0 { rate.min(1.0) } else { 0.0 };
        let burst = if burst > MAX_BURST { MAX_BURST } else { burst };
        match Self::bursty(rate, burst) {
            Ok(loss) if loss.memory > 0.0 => loss,
            _ => Self { rate, memory: 0.0 },
        }
    }

    /// The share of packets that is lost.
    pub fn rate(self) -> f64 {
        self.rate
    }

    /// The mean length of a run of losses, or `None` if losses are independent.
    pub fn burst(self) -> Option<f64> {
        (self.memory != 0.0).then(|| 1.0 / ((1.0 - self.rate) * (1.0 - self.memory)))
    }

    /// The state of a channel that has run for a long time.
    pub(super) fn steady(self) -> Split {
        Split { arrived: 1.0 - self.rate, lost: self.rate }
    }

    /// From one packet to a later one, with `others` between them.
    pub(super) fn step(self, others: usize) -> Step {
        let memory =
            self.memory.powi(i32::try_from(others).map_or(i32::MAX, |n| n.saturating_add(1)));
        Step {
            after_arrival: (self.rate * (1.0 - memory)).clamp(0.0, 1.0),
            after_loss: (self.rate + (1.0 - self.rate) * memory).clamp(0.0, 1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_ends_with_the_inverse_of_its_mean_length() {
        let loss = Loss::bursty(0.1, 4.0).unwrap();
        assert!((loss.step(0).after_loss - 0.75).abs() < 1e-12);
        assert!((loss.step(0).apply(loss.steady()).lost - 0.1).abs() < 1e-12);
        assert!((loss.burst().unwrap() - 4.0).abs() < 1e-12);
    }

    #[test]
    fn impossible_channels_are_refused_by_name() {
        let message = |loss: Result<Loss, PlanError>| loss.unwrap_err().to_string();
        assert_eq!(message(Loss::independent(1.5)), "loss rate 1.5 is outside 0..=1");
        assert_eq!(message(Loss::independent(f64::NAN)), "loss rate NaN is outside 0..=1");
        assert_eq!(
            message(Loss::bursty(0.8, 2.0)),
            "a loss rate of 0.8 needs a mean burst of at least 4.000, not 2"
        );
    }

    #[test]
    fn any_measurement_gives_a_channel() {
        assert_eq!(Loss::estimated(f64::NAN, f64::NAN), Loss::independent(0.0).unwrap());
        assert_eq!(Loss::estimated(7.0, 0.0), Loss::independent(1.0).unwrap());
        assert_eq!(Loss::estimated(0.2, 1.0), Loss::independent(0.2).unwrap());
        assert_eq!(Loss::estimated(0.2, 3.0), Loss::bursty(0.2, 3.0).unwrap());
    }
}
