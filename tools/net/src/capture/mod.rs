//! Packet captures: writing pcap, reading pcap and pcapng, and playing the video in them.

mod announcement;
mod frames;
mod listing;
mod pcapng;
mod reader;
mod replay;
mod selection;
mod writer;

pub use listing::{Listing, Row};
pub use replay::{Event, Playback, Timing, play};
pub use writer::{SimulatedWire, Writer};
