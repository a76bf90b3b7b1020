//! Coded streams in and out: `.h261` and `.rescu` files.

mod chain;
mod clock;
mod faults;
mod input;
mod listing;
mod output;

pub use chain::Ancestry;
pub use clock::guess_frame_rate;
pub use faults::Faults;
pub use input::CodedInput;
pub use listing::{Row, Totals};
pub use output::{CodedForm, CodedOutput};
