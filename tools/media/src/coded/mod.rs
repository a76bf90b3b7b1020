//! Coded streams in and out: `.h261`, `.h263` and `.rescu` files.

mod annex_b;
mod chain;
mod clock;
mod faults;
mod input;
mod listing;
mod output;
mod reading;
mod signature;
mod ticks;

pub use annex_b::{AnnexB, default_picture_bits};
pub use chain::Ancestry;
pub use clock::{Clock, check_gap};
pub use faults::Faults;
pub use input::CodedInput;
pub use listing::{Row, Totals, kind_of_picture};
pub use output::{CodedForm, CodedOutput, check_codec, codec_named_by, tell_of_slow_motion};
pub use reading::{Ending, Reading};
pub use signature::{PCAPNG_SECTION, is_capture};
