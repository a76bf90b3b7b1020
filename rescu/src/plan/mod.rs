//! Analytic models that plan protection under a bandwidth limit.
//!
//! Everything here is a pure function of its arguments. [`Loss`] describes the channel, and
//! [`Delivery`] follows one picture through it.

mod delivery;
mod error;
mod loss;

pub use delivery::Delivery;
pub use error::PlanError;
pub use loss::Loss;
