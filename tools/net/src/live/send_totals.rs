//! What a sender has been through.

use std::fmt;
use std::time::Duration;

use rescu::{PacketKind, PathEstimate, SentPicture, Transmit, UDP_IP_BYTES};
use serde::Serialize;

use super::status::{Status, kbps, milliseconds};

/// What `send` has done. A packet for several receivers counts once.
#[derive(Clone, Debug, Default, Serialize)]
pub struct SendTotals {
    frames: u64,
    dropped_frames: u64,
    wire_kbps: f64,
    wire_bytes: u64,
    packets_sent: u64,
    parity_packets: u64,
    retransmission_packets: u64,
    replenishments: u64,
    pub(super) ignored_feedback: u64,
    added_delay_ms: f64,
    /// How long the pictures play.
    #[serde(skip)]
    pub(super) length: Duration,
    #[serde(skip)]
    ptdd: u32,
    #[serde(skip)]
    path: Option<PathEstimate>,
}

impl SendTotals {
    pub(super) fn count(&mut self, sent: &SentPicture) {
        self.frames += 1;
        self.dropped_frames += u64::from(!sent.coded);
        self.parity_packets += sent.parity as u64;
        self.replenishments += u64::from(sent.replenishment);
        (self.ptdd, self.path) = (sent.ptdd.get(), sent.estimate);
    }

    pub(super) fn count_packet(&mut self, packet: &Transmit) {
        self.packets_sent += 1;
        self.wire_bytes += (UDP_IP_BYTES + packet.data.len()) as u64;
        self.retransmission_packets += u64::from(packet.kind == PacketKind::Retransmission);
    }

    /// Brings the figures up to date that follow from the others, and from the sender's delay.
    pub(super) fn settle(&mut self, added_delay: Duration) {
        self.wire_kbps = kbps(self.wire_bytes, self.length);
        self.added_delay_ms = milliseconds(added_delay);
    }

    pub(super) fn show(&self, now: Duration, status: &mut Status) {
        status.update(now, self.wire_bytes, || self.status());
    }

    /// The worst path that reports were coming back from at the last picture.
    pub fn path(&self) -> Option<PathEstimate> {
        self.path
    }

    fn status(&self) -> String {
        format!(
            "{} pictures, PTDD {}, {} parity, {} resent, {}",
            self.frames,
            self.ptdd,
            self.parity_packets,
            self.retransmission_packets,
            self.path_in_words()
        )
    }

    fn path_in_words(&self) -> String {
        self.path.map_or("no feedback".to_owned(), |path| {
            let (loss, round_trip) = (100.0 * path.reported_loss, milliseconds(path.round_trip));
            format!("loss {loss:.1}%, round trip {round_trip:.0} ms")
        })
    }
}

impl fmt::Display for SendTotals {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            out,
            "sent {} pictures ({} left out) in {} packets at {:.1} kb/s",
            self.frames, self.dropped_frames, self.packets_sent, self.wire_kbps
        )?;
        writeln!(
            out,
            "  repair: {} parity packets, {} retransmissions, {} replenishments",
            self.parity_packets, self.retransmission_packets, self.replenishments
        )?;
        if self.added_delay_ms > 0.0 {
            writeln!(out, "  delay: the scheme added {:.0} ms", self.added_delay_ms)?;
        }
        writeln!(out, "  path at the end: {}", self.path_in_words())
    }
}
