//! What a receiver has been through.

use std::fmt;
use std::time::Duration;

use rescu::{Receiver, Shown, UDP_IP_BYTES};
use serde::Serialize;

use super::status::milliseconds;

/// The pictures played, and the [`ReceiverStats`](rescu::ReceiverStats) of the packets.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct ReceiveTotals {
    pictures: u64,
    damaged_pictures: u64,
    repeats: u64,
    #[serde(skip)]
    trailing: u64,
    packets: u64,
    bytes: u64,
    packets_lost: u64,
    repaired_in_time: u64,
    repaired_late: u64,
    too_late: u64,
    duplicates: u64,
    malformed: u64,
    stray: u64,
    nacks: u64,
    replenishment_requests: u64,
    restarts: u64,
    rtt_ms: Option<f64>,
}

impl ReceiveTotals {
    /// Counts a picture time.
    pub fn add(&mut self, shown: &Shown<'_>) {
        if shown.number().is_none() {
            self.trailing += 1;
            return;
        }
        self.pictures += 1;
        self.repeats += std::mem::take(&mut self.trailing);
        self.damaged_pictures += u64::from(!shown.damaged_region().is_empty());
    }

    /// Counts a picture of a stored stream.
    pub(super) fn add_playable(&mut self) {
        self.pictures += 1;
    }

    /// The same with so many picture times that brought nothing new.
    pub(super) fn with_repeats(self, repeats: u64) -> Self {
        Self { repeats, ..self }
    }

    /// The repeats since the last new picture, which count only once another comes.
    pub(super) fn trailing(&self) -> u64 {
        self.trailing
    }

    /// The same with what `receiver` has counted of the packets.
    pub fn with(self, receiver: &Receiver) -> Self {
        let stats = receiver.stats();
        Self {
            packets: stats.packets,
            bytes: stats.bytes,
            packets_lost: stats.lost,
            repaired_in_time: stats.repaired_in_time,
            repaired_late: stats.repaired_late,
            too_late: stats.too_late,
            duplicates: stats.duplicates,
            malformed: stats.malformed,
            stray: stats.stray,
            nacks: stats.nacks,
            replenishment_requests: stats.replenishment_requests,
            restarts: stats.restarts,
            rtt_ms: receiver.round_trip().map(milliseconds),
            ..self
        }
    }

    /// The new pictures, repeats aside.
    pub fn pictures(&self) -> u64 {
        self.pictures
    }

    /// The new pictures that may differ from the sender's.
    pub fn damaged_pictures(&self) -> u64 {
        self.damaged_pictures
    }

    /// The datagrams, of any use or none.
    pub fn packets(&self) -> u64 {
        self.packets
    }

    pub(super) fn wire_bytes(&self) -> u64 {
        self.bytes + self.packets * UDP_IP_BYTES as u64
    }

    pub(super) fn status(&self, silence: Duration) -> String {
        let path = match (silence.as_secs(), self.rtt_ms) {
            (seconds @ 1.., _) => format!(", silent for {seconds} s"),
            (0, Some(round_trip)) => format!(", round trip {round_trip:.0} ms"),
            (0, None) => String::new(),
        };
        format!(
            "{} pictures, {} damaged, {} lost, {} repaired{path}",
            self.pictures,
            self.damaged_pictures,
            self.packets_lost,
            self.repaired_in_time + self.repaired_late
        )
    }
}

impl fmt::Display for ReceiveTotals {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            out,
            "{} pictures, {} of them damaged, and {} picture times with nothing new",
            self.pictures, self.damaged_pictures, self.repeats
        )?;
        writeln!(
            out,
            "  packets: {} arrived, {} lost, {} duplicate, {} malformed, {} stray",
            self.packets, self.packets_lost, self.duplicates, self.malformed, self.stray
        )?;
        writeln!(
            out,
            "  repair: {} packets before display, {} after it, {} too late",
            self.repaired_in_time, self.repaired_late, self.too_late
        )
    }
}
