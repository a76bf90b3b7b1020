//! `send`, `recv` and captures.
//!
//! These tests must hold on a machine of any speed. They wait for events, never for a time, and
//! leave exact timing to captures, which replay in virtual time.

mod captures;
#[cfg(unix)]
mod live;
#[cfg(target_os = "linux")]
mod peers;
#[cfg(target_os = "linux")]
mod peers_h263;
#[cfg(unix)]
mod processes;
#[cfg(target_os = "linux")]
mod stock;
#[cfg(unix)]
mod stored;

use std::io::Read;
use std::time::Duration;

use pcap_file::pcap::PcapReader;
use rescu::PacketInfo;

use crate::common::Sandbox;

/// The bytes of a QCIF picture.
const QCIF: usize = 176 * 144 * 3 / 2;
/// The Ethernet, IPv4 and UDP headers of a frame in our captures.
const FRAME_HEADER: usize = 42;

/// The pictures of a QCIF `.yuv` file.
fn pictures(sandbox: &Sandbox, name: &str) -> Vec<Vec<u8>> {
    sandbox.read(name).chunks(QCIF).map(Vec::from).collect()
}

/// The same without repeats, which a sender that is held up causes.
fn distinct_pictures(sandbox: &Sandbox, name: &str) -> Vec<Vec<u8>> {
    let mut pictures = pictures(sandbox, name);
    pictures.dedup();
    pictures
}

/// The RTP and RTCP packets in one of our IPv4 captures, with their times.
fn packets(capture: impl Read) -> impl Iterator<Item = (Duration, PacketInfo, Vec<u8>)> {
    let frames = PcapReader::new(capture).unwrap().into_iter();
    frames.map(Result::unwrap).filter_map(|frame| {
        let data = &frame.data()[FRAME_HEADER..];
        Some((frame.timestamp(), PacketInfo::read(data)?, data.to_vec()))
    })
}
