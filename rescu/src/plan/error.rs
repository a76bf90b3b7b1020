//! Why a plan cannot be made.

use crate::units::ConfigError;

/// Why a plan cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// A number is outside its range, or is not a number.
    #[error(transparent)]
    Setting(#[from] ConfigError),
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
    /// A GOP pattern holds a character that is no picture type.
    #[error("{letter:?} is not a picture type: a GOP is made of I, P, B, N and -")]
    GopLetter {
        /// The character.
        letter: char,
    },
    /// A GOP pattern does not start with its intra picture.
    #[error("a GOP starts with I, not {letter:?}")]
    GopStart {
        /// What it starts with.
        letter: char,
    },
    /// A GOP pattern runs on into the next group.
    #[error("the GOP has a second I after {position} pictures: give one group, which then repeats")]
    GopSecondIntra {
        /// Where the second intra picture stands, counted from 0.
        position: usize,
    },
    /// Even the smallest plan needs more than the path carries.
    #[error("a capacity of {capacity:.2} {unit} is too small: the smallest plan needs {least:.2}")]
    Capacity {
        /// What the path carries.
        capacity: f64,
        /// What the smallest plan needs.
        least: f64,
        /// The unit of both.
        unit: &'static str,
    },
    /// A search was given no candidates.
    #[error("there is nothing to choose from")]
    NoCandidates,
}

/// Passes `value` on if it lies in `min..=max`, which NaN never does.
pub(super) fn within(name: &'static str, value: f64, min: f64, max: f64) -> Result<f64, PlanError> {
    ConfigError::check(name, value, min, max)?;
    Ok(value)
}
