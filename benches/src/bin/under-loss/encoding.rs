//! The rivals' encoders, matched to a wire rate.

use anyhow::{Result, ensure};
use rescu_benches::ffmpeg;

use crate::cache::Cache;
use crate::packets::Packets;
use crate::trial::{PACKET_SIZE, Trial};

/// How near the wire rate must come: 1% is about 0.05 dB.
const TOLERANCE: f64 = 0.01;
/// What is accepted when an encoder's rate moves in steps too coarse for that.
const LOOSE_TOLERANCE: f64 = 0.03;
const ATTEMPTS: usize = 8;

/// An encoder in FFmpeg, with its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// x264 with a rolling intra refresh.
    X264,
    /// The same, where intra macroblocks never predict from inter ones and so inherit no damage.
    X264ConstrainedIntra,
    /// H.263 with annexes F, I, J and K, rate-distortion choices and periodic intra pictures.
    H263,
}

impl Codec {
    /// The options for a refresh every `period` pictures. The rate about doubles with each step
    /// of `level`, and is near `kbps` at 0.
    fn options(self, period: usize, level: f64, kbps: f64) -> String {
        // A constant rate factor spends bits where they count, which no live rate control can.
        let x264 = |extra| {
            format!(
                "-c:v libx264 -preset medium -tune psnr,zerolatency -crf {:.2} \
             -x264-params intra-refresh=1:keyint={period}:slice-max-size={PACKET_SIZE}{extra} -f h264",
                (24.0 - 7.0 * level).clamp(1.0, 51.0)
            )
        };
        match self {
            Self::X264 => x264(""),
            Self::X264ConstrainedIntra => x264(":constrained-intra=1"),
            // A slice ends with the macroblock that passes `-ps`, so that is set short of a packet.
            Self::H263 => format!(
                "-c:v h263p -structured_slices 1 -ps 200 -flags +aic+loop+mv4 -mbd rd -trellis 1 \
                 -qmin 1 -g {period} -b:v {:.0} -f h263",
                820.0 * kbps * level.exp2()
            ),
        }
    }

    /// The codec's tag in an IVF file.
    pub fn fourcc(self) -> &'static [u8; 4] {
        if self == Self::H263 { b"H263" } else { b"H264" }
    }

    /// Encodes the trial's pictures at its wire rate. `None` if the codec cannot get down to that
    /// with so short a `period`.
    pub fn encode(self, cache: &Cache, trial: &Trial, period: usize) -> Result<Option<Packets>> {
        let mut tried: Vec<Attempt> = Vec::new();
        while tried.len() < ATTEMPTS {
            let level = next_level(&tried);
            let packets =
                self.encode_with(cache, trial, &self.options(period, level, trial.kbps))?;
            let excess = (packets.wire_kbps() / trial.kbps).log2();
            let attempt = Attempt { level, excess, packets };
            if attempt.is_within(TOLERANCE) {
                return Ok(Some(attempt.packets));
            }
            tried.push(attempt);
        }
        tried.sort_by(|a, b| a.excess.abs().total_cmp(&b.excess.abs()));
        if tried[0].is_within(LOOSE_TOLERANCE) {
            return Ok(Some(tried.swap_remove(0).packets));
        }
        Ok(tried.into_iter().find(|attempt| attempt.excess < 0.0).map(|attempt| attempt.packets))
    }

    fn encode_with(self, cache: &Cache, trial: &Trial, options: &str) -> Result<Packets> {
        let stream = cache.get_or_make((trial.fingerprint, options), || {
            let mut command = ffmpeg::command("-i");
            command
                .arg(trial.y4m())
                .args(["-threads", "1"])
                .args(options.split_whitespace())
                .arg("-");
            ffmpeg::run(command)
        })?;
        let packets =
            if self == Self::H263 { Packets::h263(&stream) } else { Packets::h264(&stream) };
        ensure!(
            packets.picture_count() == trial.pictures.len(),
            "{self:?} coded {} pictures",
            packets.picture_count()
        );
        Ok(packets)
    }
}

struct Attempt {
    level: f64,
    /// The binary logarithm of the wire rate over the one wanted.
    excess: f64,
    packets: Packets,
}

impl Attempt {
    fn is_within(&self, tolerance: f64) -> bool {
        (self.excess.exp2() - 1.0).abs() <= tolerance
    }
}

/// The secant method, with the slope kept sane where the rate is noisy or has stopped moving.
fn next_level(tried: &[Attempt]) -> f64 {
    match tried {
        [] => 0.0,
        [only] => only.level - only.excess,
        [.., before, last] => {
            let slope = (last.excess - before.excess) / (last.level - before.level);
            last.level - last.excess / slope.clamp(0.5, 2.0)
        }
    }
}
