//! The flags that describe a session, its path and its playing, which the command and the bindings
//! share.

mod capture;
mod channel;
mod decoding;
mod ends;
mod recovery;
mod stored;

pub use capture::CaptureArgs;
pub use channel::ChannelArgs;
pub use decoding::DecodingArgs;
pub use ends::{DestinationArgs, ListeningArgs, ReceivingArgs};
pub use recovery::{PlayoutArgs, RecoveryArgs, parse_cascade, scheme_parser};
pub use stored::StoredArgs;
