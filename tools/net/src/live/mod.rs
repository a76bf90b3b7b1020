//! A Sender and a Receiver on real sockets and a real clock.
//!
//! Each end is one loop on one thread, which waits only for the network and the clock. Whatever
//! else can block, such as an input or an output pipe, has a thread of its own.

mod broadcast;
mod camera;
mod clock;
mod impairment;
mod mismatch;
mod player;
mod ports;
mod read_ahead;
mod receive;
mod recording;
mod reply;
mod rerun;
mod sdp;
mod send;
mod send_totals;
mod sent_row;
mod sockets;
mod spool;
mod status;
mod taping;
mod taping_spool;
mod totals;
mod yardstick;

pub use broadcast::{Sent, broadcast};
pub use camera::Pace;
pub use clock::random_seed;
pub use mio::Waker;
pub use player::{Player, Showing};
pub use ports::{Ports, parse_address};
pub use receive::{Audience, Ending, Listener};
pub use recording::Recording;
pub use rerun::rerun;
pub use sdp::{Description, Payload, Pictures};
pub use send::{Caller, Studio};
pub use send_totals::SendTotals;
pub use sent_row::SentRow;
pub use sockets::Datagram;
pub use spool::Spool;
pub use status::Status;
pub use taping::Taping;
pub use taping_spool::TapingSpool;
pub use totals::ReceiveTotals;
pub use yardstick::Yardstick;
