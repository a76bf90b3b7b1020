//! A sender's packet, as Python sees it.

use std::time::Duration;

use pyo3::prelude::*;
use rescu::Transmit;
use rescu_net::events::kind_name;

/// A datagram that leaves the sender.
#[pyclass(module = "rescu", frozen, get_all)]
pub struct Packet {
    /// When, in seconds.
    time: f64,
    /// The UDP payload.
    data: Vec<u8>,
    /// periodic, non-periodic, retransmission, parity, priority or control.
    kind: &'static str,
    /// Its picture, if it is the first sending of a part of one.
    picture: Option<u64>,
    /// Its place in that picture, from 0.
    index: Option<usize>,
    /// The one peer that it is for, or None for all.
    to: Option<u32>,
}

impl Packet {
    pub fn new(now: Duration, packet: Transmit) -> Self {
        Self {
            time: now.as_secs_f64(),
            kind: kind_name(packet.kind),
            picture: packet.origin.map(|(picture, _)| picture.get()),
            index: packet.origin.map(|(_, index)| index),
            to: packet.to.map(|peer| peer.0),
            data: packet.data,
        }
    }
}

#[pymethods]
impl Packet {
    fn __repr__(&self) -> String {
        format!("<rescu.Packet {}, {} bytes at {:.3} s>", self.kind, self.data.len(), self.time)
    }
}
