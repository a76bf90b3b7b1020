//! The measures of a whole run.

use std::fmt;
use std::time::Duration;

use rescu::plan::Distortion;
use rescu::{Component, ReceiverStats};
use rescu_media::metrics::{Capped, PsnrSummary, percentile};
use serde::Serialize;

use super::frame::{Frame, PictureKind, milliseconds};

/// Means and totals over the [`Frame`]s, whose fields explain those of the same name here.
///
/// A mean over nothing is `None`. It displays as a few lines for a person.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    /// Source pictures.
    pub frames: u64,
    /// Their playing time, which every rate is taken over.
    pub seconds: f64,
    /// The mean of the pictures' luma PSNR.
    pub psnr_y: f64,
    /// The same for Cb.
    pub psnr_cb: f64,
    /// The same for Cr.
    pub psnr_cr: f64,
    /// The PSNR of the luma's mean squared error, in which bad pictures weigh more.
    pub psnr_of_mean_mse_y: f64,
    /// The luma PSNR that 5% of the pictures are below.
    pub psnr_y_p5: f64,
    /// The pictures that count as 100 dB.
    #[serde(flatten)]
    pub capped: Capped,
    /// The lowest luma PSNR.
    pub worst_psnr_y: f64,
    /// What `psnr_y` would be if every picture were exact, with no post-filter.
    pub psnr_y_sent: f64,
    /// Mean SSIM.
    pub ssim_y: Option<f64>,
    /// Pictures shown that were not exact.
    pub damaged_frames: u64,
    /// Pictures that the sender left out.
    pub dropped_frames: u64,
    /// Picture times that showed nothing new.
    pub frozen_frames: u64,
    /// The total over all pictures.
    pub damaged_macroblocks: u64,
    /// The mean over the pictures that had packets lost or late.
    pub damage_length_mean: Option<f64>,
    /// The longest.
    pub damage_length_max: u64,
    /// Every byte that the sender sent, with 28 a packet for UDP and IPv4.
    pub wire_kbps: f64,
    /// The part of that which is pictures.
    pub media_kbps: f64,
    /// The part that is parity.
    pub parity_kbps: f64,
    /// The part that is retransmissions.
    pub retransmission_kbps: f64,
    /// The part that is RTCP.
    pub control_kbps: f64,
    /// The part that is headers.
    pub header_kbps: f64,
    /// What the receiver sent.
    pub feedback_kbps: f64,
    /// The coded bits of the mean picture.
    pub bits_per_frame: f64,
    /// Those of the mean periodic picture that is not intra.
    pub bits_per_periodic_frame: Option<f64>,
    /// Those of the mean intra picture.
    pub bits_per_intra_frame: Option<f64>,
    /// The sender's packets of every kind.
    pub packets_sent: u64,
    /// First sendings of pictures' packets.
    pub media_packets: u64,
    /// Parity packets.
    pub parity_packets: u64,
    /// Retransmissions.
    pub retransmission_packets: u64,
    /// The sender's RTCP packets.
    pub control_packets: u64,
    /// The receiver's.
    pub feedback_packets: u64,
    /// The sender's packets that the channel lost.
    pub packets_lost: u64,
    /// Packets that arrived after their picture's display.
    pub packets_late: u64,
    /// Packets restored before their picture's display.
    pub repaired_in_time: u64,
    /// Packets that repaired a reference after its display.
    pub repaired_late: u64,
    /// Packets that came too late for anything.
    pub too_late: u64,
    /// The receiver's requests for a packet.
    pub nacks: u64,
    /// Its requests for replenishment.
    pub replenishment_requests: u64,
    /// Pictures that answered such a request.
    pub replenishments: u64,
    /// Pictures a second that were both coded and exact.
    pub playable_fps: f64,
    /// That rate, weighed by the [`Distortion`] of those pictures' mean PSNR.
    pub distorted_fps: f64,
    /// The mean playable rate that the sender's plans expected.
    pub predicted_fps: Option<f64>,
    /// The delay that the scheme added to display.
    pub added_delay_ms: f64,
    /// The longest that a B picture is shown before its later reference. A live encoder would have
    /// to wait so long.
    pub reordering_delay_ms: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

impl Summary {
    pub(super) fn new(
        frames: &[Frame],
        psnr: &PsnrSummary,
        length: Duration,
        receiver: &ReceiverStats,
        added_delay: Duration,
    ) -> Self {
        let seconds = milliseconds(length) / 1000.0;
        let all = || frames.iter();
        let total = |measure: fn(&Frame) -> u64| all().map(measure).sum::<u64>();
        let average = |measure: fn(&Frame) -> f64| mean(all().map(measure)).unwrap_or_default();
        let kbps = |bits| total(bits) as f64 / seconds / 1000.0;
        let bits_of = |kind| mean(all().filter(|f| f.kind == kind).map(|f| f.bits as f64));
        let hit = all().filter(|f| f.media_packets_lost + f.packets_late + f.damage_length > 0);
        let playable = all().filter(|f| f.exact && f.kind != PictureKind::Dropped);
        let playable_fps = playable.clone().count() as f64 / seconds;
        let distortion = mean(playable.map(|f| f.psnr_y)).map(Distortion::from_psnr);
        Self {
            frames: frames.len() as u64,
            seconds,
            psnr_y: average(|f| f.psnr_y),
            psnr_cb: average(|f| f.psnr_cb),
            psnr_cr: average(|f| f.psnr_cr),
            psnr_of_mean_mse_y: psnr.of_mean_mse(Component::Y),
            psnr_y_p5: percentile(all().map(|f| f.psnr_y), 0.05),
            capped: psnr.capped(),
            worst_psnr_y: all().map(|f| f.psnr_y).fold(f64::INFINITY, f64::min),
            psnr_y_sent: average(|f| f.psnr_y_sent),
            ssim_y: mean(all().filter_map(|f| f.ssim_y)),
            damaged_frames: total(|f| u64::from(!f.exact)),
            dropped_frames: total(|f| u64::from(f.kind == PictureKind::Dropped)),
            frozen_frames: total(|f| f.frozen.into()),
            damaged_macroblocks: total(|f| f.damaged_macroblocks),
            damage_length_mean: mean(hit.map(|f| f.damage_length as f64)),
            damage_length_max: all().map(|f| f.damage_length).max().unwrap_or(0),
            wire_kbps: kbps(Frame::wire_bits),
            media_kbps: kbps(|f| f.media_bits),
            parity_kbps: kbps(|f| f.parity_bits),
            retransmission_kbps: kbps(|f| f.retransmission_bits),
            control_kbps: kbps(|f| f.control_bits),
            header_kbps: kbps(|f| f.header_bits),
            feedback_kbps: kbps(|f| f.feedback_bits),
            bits_per_frame: average(|f| f.bits as f64),
            bits_per_periodic_frame: bits_of(PictureKind::Periodic),
            bits_per_intra_frame: bits_of(PictureKind::Intra),
            packets_sent: total(Frame::packets_sent),
            media_packets: total(|f| f.media_packets),
            parity_packets: total(|f| f.parity_packets),
            retransmission_packets: total(|f| f.retransmission_packets),
            control_packets: total(|f| f.control_packets),
            feedback_packets: total(|f| f.feedback_packets),
            packets_lost: total(|f| f.packets_lost),
            packets_late: total(|f| f.packets_late),
            repaired_in_time: receiver.repaired_in_time,
            repaired_late: receiver.repaired_late,
            too_late: receiver.too_late,
            nacks: receiver.nacks,
            replenishment_requests: receiver.replenishment_requests,
            replenishments: total(|f| f.replenishment.into()),
            playable_fps,
            distorted_fps: distortion.map_or(0.0, |distortion| distortion.weigh(playable_fps)),
            predicted_fps: mean(all().filter_map(|f| f.predicted_fps)),
            added_delay_ms: milliseconds(added_delay),
            reordering_delay_ms: 0.0,
        }
    }

    /// The same for a run whose pictures were not decoded. What only they could tell is NaN, which
    /// JSON writes as null.
    pub(super) fn without_quality(self) -> Self {
        Self {
            psnr_of_mean_mse_y: f64::NAN,
            worst_psnr_y: f64::NAN,
            distorted_fps: f64::NAN,
            ..self
        }
    }

    /// The share of the sender's packets that was lost, in percent.
    pub fn loss_percent(&self) -> f64 {
        100.0 * self.packets_lost as f64 / self.packets_sent.max(1) as f64
    }
}

impl Summary {
    fn write_quality(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.psnr_y.is_nan() {
            return writeln!(out, "  quality   not measured, since ffmpeg is not on the PATH");
        }
        writeln!(
            out,
            "  quality   Y {:.2} dB ({:.2} as sent, {:.2} at worst), Cb {:.2}, Cr {:.2}{}",
            self.psnr_y,
            self.psnr_y_sent,
            self.worst_psnr_y,
            self.psnr_cb,
            self.psnr_cr,
            self.ssim_y.map(|ssim| format!(", SSIM {ssim:.4}")).unwrap_or_default()
        )?;
        writeln!(
            out,
            "            Y {:.2} dB by mean squared error; 5% of pictures are below {:.2}",
            self.psnr_of_mean_mse_y, self.psnr_y_p5
        )?;
        self.capped.remark().map_or(Ok(()), |remark| writeln!(out, "            {remark}"))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_quality(out)?;
        writeln!(
            out,
            "  wire      {:.1} kb/s: media {:.1}, parity {:.1}, retransmission {:.1}, \
             RTCP {:.1}, headers {:.1}",
            self.wire_kbps,
            self.media_kbps,
            self.parity_kbps,
            self.retransmission_kbps,
            self.control_kbps,
            self.header_kbps
        )?;
        writeln!(
            out,
            "  packets   {} sent, {} lost ({:.1}%), {} late",
            self.packets_sent,
            self.packets_lost,
            self.loss_percent(),
            self.packets_late
        )?;
        writeln!(
            out,
            "  repairs   {} in time, {} after display, {} too late; replenishments: {}",
            self.repaired_in_time, self.repaired_late, self.too_late, self.replenishments
        )?;
        write!(out, "  damage    {} of {} pictures", self.damaged_frames, self.frames)?;
        if let Some(mean) = self.damage_length_mean {
            let longest = self.damage_length_max;
            write!(out, "; a loss lasts {mean:.1} on average, {longest} at most")?;
        }
        write!(
            out,
            "\n  frozen    {} of {} picture times showed nothing new",
            self.frozen_frames, self.frames
        )?;
        write!(out, "\n  playable  {:.2} pictures a second", self.playable_fps)?;
        if !self.distorted_fps.is_nan() {
            write!(out, ", {:.2} weighed by distortion", self.distorted_fps)?;
        }
        if let Some(predicted) = self.predicted_fps {
            write!(out, "; the sender predicted {predicted:.2} playable")?;
        }
        if self.dropped_frames > 0 {
            write!(out, "; {} pictures left out", self.dropped_frames)?;
        }
        if self.added_delay_ms + self.reordering_delay_ms > 0.0 {
            write!(out, "\n  delay     the scheme added {:.0} ms", self.added_delay_ms)?;
        }
        if self.reordering_delay_ms > 0.0 {
            write!(out, ", and B pictures {:.0} ms", self.reordering_delay_ms)?;
        }
        writeln!(out)
    }
}
