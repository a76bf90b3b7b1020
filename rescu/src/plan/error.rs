//! Why a plan cannot be made.

/// Why a plan cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// A number is outside its range, or is not a number.
    #[error("{name} {value} is outside {min}..={max}")]
    OutOfRange {
        /// What the number stands for.
        name: &'static str,
        /// The number given.
        value: f64,
        /// The least that is allowed.
        min: f64,
        /// The most that is allowed.
        max: f64,
    },
    /// Bursts this short, with one packet between them, would still lose less than the loss rate.
    #[error("a loss rate of {rate} needs a mean burst of at least {least:.3}, not {burst}")]
    BurstTooShort {
        /// The loss rate given.
        rate: f64,
        /// The mean burst given.
        burst: f64,
        /// The shortest mean burst that reaches the loss rate.
        least: f64,
    },
}

/// Passes `value` on if it lies in `min..=max`, which NaN never does.
pub(super) fn within(name: &'static str, value: f64, min: f64, max: f64) -> Result<f64, PlanError> {
    if (min..=max).contains(&value) {
        Ok(value)
    } else {
        Err(PlanError::OutOfRange {
            name,
            value,
            min,
            max,
        })
    }
}
