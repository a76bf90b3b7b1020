//! The measures of one picture time.

use std::time::Duration;

use rescu::{PacketKind, SentPicture, Transmit, UDP_IP_BYTES};
use rescu_media::metrics::{Planes, Quality, ssim};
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
    /// The row of a picture whose `time` it is, with what the sender says of it.
    pub(super) fn new(time: Duration, sent: &SentPicture) -> Self {
        Self {
            index: sent.number.get(),
            time: milliseconds(time) / 1000.0,
            kind: match sent.reference {
                _ if !sent.coded => PictureKind::Dropped,
                None => PictureKind::Intra,
                Some(_) if sent.periodic => PictureKind::Periodic,
                Some(_) => PictureKind::NonPeriodic,
            },
            reference: sent.reference.map(|number| number.get()),
            replenishment: sent.replenishment,
            quant: sent.coded.then_some(sent.quant),
            bits: sent.bits as u64,
            ptdd: sent.ptdd.get(),
            parity: sent.parity as u64,
            retransmission: sent.retransmission,
            estimated_loss: sent.estimate.map(|path| path.loss),
            estimated_burst: sent.estimate.map(|path| path.burst),
            estimated_rtt_ms: sent.estimate.map(|path| milliseconds(path.round_trip)),
            predicted_fps: sent.predicted_fps,
            ..Self::default()
        }
    }

    /// Counts one of the sender's packets.
    pub(super) fn count_sent(&mut self, packet: &Transmit, is_lost: bool) {
        let (packets, bits) = match packet.kind {
            PacketKind::Parity => (&mut self.parity_packets, &mut self.parity_bits),
            PacketKind::Retransmission => {
                (&mut self.retransmission_packets, &mut self.retransmission_bits)
            }
            PacketKind::Control => (&mut self.control_packets, &mut self.control_bits),
            _ => (&mut self.media_packets, &mut self.media_bits),
        };
        *packets += 1;
        *bits += 8 * (packet.data.len() - packet.header_bytes) as u64;
        self.header_bits += 8 * (packet.header_bytes + UDP_IP_BYTES) as u64;
        self.packets_lost += u64::from(is_lost);
        self.media_packets_lost += u64::from(is_lost && packet.origin.is_some());
    }

    /// Counts one of the receiver's packets.
    pub(super) fn count_feedback(&mut self, datagram: &[u8]) {
        self.feedback_packets += 1;
        self.feedback_bits += 8 * (datagram.len() + UDP_IP_BYTES) as u64;
    }

    /// Measures the picture that was `seen`, and the one that was `sent` if that is another.
    pub(super) fn measure(
        &mut self,
        source: Planes<'_>,
        seen: Planes<'_>,
        sent: Option<Planes<'_>>,
    ) -> Quality {
        let quality = Quality::measure(source, seen);
        (self.psnr_y, self.psnr_cb, self.psnr_cr) =
            (quality.psnr_y, quality.psnr_cb, quality.psnr_cr);
        self.mse_y = quality.mse[0];
        self.ssim_y = Some(ssim(source, seen)).filter(|ssim| ssim.is_finite());
        self.psnr_y_sent = sent.map_or(quality, |sent| Quality::measure(source, sent)).psnr_y;
        quality
    }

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

/// Counts as parity what priority-encoded groups hold beyond their pictures.
pub(super) fn separate_redundancy(frames: &mut [Frame]) {
    for group in frames.chunk_by_mut(|_, next| next.media_packets == 0) {
        let pictures: u64 = group.iter().map(|frame| frame.bits.next_multiple_of(8)).sum();
        let redundancy = group[0].media_bits.saturating_sub(pictures);
        group[0].media_bits -= redundancy;
        group[0].parity_bits += redundancy;
    }
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}
