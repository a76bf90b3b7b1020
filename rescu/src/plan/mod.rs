//! Analytic models that plan protection under a bandwidth limit.
//!
//! They share one idea: pictures have sizes, parents and a chance of arriving, and a picture plays
//! if it and all its ancestors arrive. A [`Gop`] says who predicts from whom, a [`Video`] adds the
//! sizes, and [`Delivery`] gives one picture's chance on a channel with a given [`Loss`].
//!
//! | Function | Chooses | For the best |
//! |---|---|---|
//! | [`fec`] | parity and dropped pictures | playable frame rate |
//! | [`armor`] | those and the quantiser | distorted playable frame rate |
//! | [`pet`] | priorities within one erasure code | frame loss |
//! | [`repair`] | nothing: it rates RESCU's PTDD, parity and cascade | playable frame rate |
//!
//! Everything here is a pure function of its arguments.

mod armor;
mod delivery;
mod error;
mod fec;
mod gop;
mod kind;
mod link;
mod loss;
mod model;
mod pet;
mod repair;
mod search;

pub use armor::{ArmorPlan, Distortion, armor};
pub use delivery::Delivery;
pub use error::PlanError;
pub use fec::{FecPlan, Parity, Scaling, fec};
pub use gop::Gop;
pub use kind::{ByKind, Kind};
pub use link::Link;
pub use loss::Loss;
pub use model::Video;
pub use pet::{Circuit, Coding, PetPlan, pet};
pub use repair::{Periods, Repair, RepairPlan, repair};
pub use search::best_of;
