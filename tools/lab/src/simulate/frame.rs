//! The measures of one picture time.

use serde::Serialize;

/// How a picture was coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum PictureKind {
    /// With no reference. It is periodic too.
    Intra,
    /// As a reference for others.
    Periodic,
    /// Nothing predicts from it.
    NonPeriodic,
    /// The sender left it out, and the picture before stands in for it.
    #[default]
    Dropped,
}

/// One row of the results.
///
/// A picture's own packets count in its row. Other packets count in the row of the last picture
/// captured when they were sent, and repairs in that of the next picture shown.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Frame {
    /// The picture's place in the source, from 0.
    pub index: u64,
    /// When it was captured, in seconds.
    pub time: f64,
    /// The time from capture to display.
    pub delay_ms: f64,
    /// Luma PSNR of the picture shown, against the source.
    pub psnr_y: f64,
    /// The same for Cb.
    pub psnr_cb: f64,
    /// The same for Cr.
    pub psnr_cr: f64,
    /// Luma SSIM of the picture shown, unless that is smaller than one window.
    pub ssim_y: Option<f64>,
    /// Whether the picture shown equals the encoder's reconstruction.
    pub exact: bool,
    /// Luma PSNR of that reconstruction.
    pub psnr_y_sent: f64,
    /// How the picture was coded.
    pub kind: PictureKind,
    /// The picture that it predicts from.
    pub reference: Option<u64>,
    /// Whether it answers a request for replenishment.
    pub replenishment: bool,
    /// Its mean QUANT.
    pub quant: Option<f32>,
    /// Its coded bits.
    pub bits: u64,
    /// The payload of its packets.
    pub media_bits: u64,
    /// The payload of parity packets, or the redundancy in priority-encoded ones.
    pub parity_bits: u64,
    /// The payload of retransmissions.
    pub retransmission_bits: u64,
    /// The sender's RTCP.
    pub control_bits: u64,
    /// IPv4, UDP, RTP and payload headers of all those.
    pub header_bits: u64,
    /// The receiver's RTCP, with its IPv4 and UDP headers.
    pub feedback_bits: u64,
    /// The picture's own packets.
    pub media_packets: u64,
    /// Parity packets sent.
    pub parity_packets: u64,
    /// Retransmissions sent.
    pub retransmission_packets: u64,
    /// RTCP packets from the sender.
    pub control_packets: u64,
    /// RTCP packets from the receiver.
    pub feedback_packets: u64,
    /// The sender's packets, of any kind, that the channel lost.
    pub packets_lost: u64,
    /// Those of them that were the picture's own.
    pub media_packets_lost: u64,
    /// The picture's own packets that arrived after its display.
    pub packets_late: u64,
    /// Packets that parity or retransmission restored before their picture's display.
    pub repaired_in_time: u64,
    /// Packets that came after their picture's display, and repaired it as a reference.
    pub repaired_late: u64,
    /// Packets that came too late for anything.
    pub too_late: u64,
    /// Macroblocks that had not arrived at display time.
    pub concealed_macroblocks: u64,
    /// Macroblocks shown that differ from the encoder's reconstruction.
    pub damaged_macroblocks: u64,
    /// How many pictures, this one included, its lost and late packets damaged.
    pub damage_length: u64,
    /// The sender's PTDD.
    pub ptdd: u32,
    /// The parity packets that the sender gave this picture.
    pub parity: u64,
    /// Whether the sender was answering NACKs.
    pub retransmission: bool,
    /// The loss rate that the sender had inferred from feedback.
    pub estimated_loss: Option<f64>,
    /// The mean burst that it had inferred.
    pub estimated_burst: Option<f64>,
    /// The round trip that it had inferred.
    pub estimated_rtt_ms: Option<f64>,
    /// The playable frame rate that its plan expected.
    pub predicted_fps: Option<f64>,
    /// The mean squared error of the luma shown.
    pub mse_y: f64,
    /// Whether nothing new was shown, because the picture was left out, lost or late.
    pub frozen: bool,
}

impl Frame {
    /// The packets that the sender sent.
    pub fn packets_sent(&self) -> u64 {
        self.media_packets
            + self.parity_packets
            + self.retransmission_packets
            + self.control_packets
    }

    /// The bits that the sender put on the wire.
    pub fn wire_bits(&self) -> u64 {
        let repair = self.parity_bits + self.retransmission_bits;
        self.media_bits + repair + self.control_bits + self.header_bits
    }
}

pub(super) fn milliseconds(time: std::time::Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}
