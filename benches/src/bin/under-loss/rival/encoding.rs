//! The rival's encoders, run by FFmpeg.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rescu::Component;
use rescu_benches::ffmpeg::{command, run};
use serde::{Deserialize, Serialize};

use crate::cache::Cache;
use crate::score::Showing;
use crate::trial::Trial;

/// A picture that has been frozen for longer than this many picture times is scored as if it had
/// not, which is in the rival's favour.
const LONGEST_FREEZE: usize = 40;
/// The share of the rate up to each of three temporal layers.
const LAYER_SHARES: [f64; 3] = [0.6, 0.78, 1.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Codec {
    X264,
    Vp8,
    Vp9,
}

impl Codec {
    pub const ALL: [Self; 3] = [Self::X264, Self::Vp8, Self::Vp9];

    /// From one base-layer picture to the next.
    pub fn period(self) -> usize {
        if self == Self::X264 { 1 } else { 4 }
    }
}

/// How far the stream may run ahead of its rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Buffer {
    milliseconds: u32,
}

impl Buffer {
    /// As far as our sender may, and for a bottleneck, a picture and a half at 30 a second.
    pub const ALL: [Self; 2] = [Self { milliseconds: 340 }, Self { milliseconds: 50 }];
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Coding {
    pub codec: Codec,
    pub buffer: Buffer,
    pub kbps: u32,
}

/// All that a call needs to know of a coded clip.
#[derive(Serialize, Deserialize)]
pub struct Encoding {
    /// Each picture's bytes.
    pub sizes: Vec<u32>,
    /// For each source picture, the luma's mean squared error in a grey screen, in its own decoded
    /// picture, and in each one before that.
    errors: Vec<(f32, Vec<f32>)>,
}

impl Encoding {
    pub fn showing(&self, due: usize, on_screen: Option<usize>) -> Showing {
        let (grey, by_age) = &self.errors[due];
        let error = on_screen.map_or(*grey, |it| by_age[(due - it).min(LONGEST_FREEZE)]);
        Showing { mse_y: error.into(), frozen: on_screen != Some(due) }
    }
}

impl Coding {
    /// One picture in, one out: no look-ahead, no dropping, and no intra picture but the first.
    fn options(self) -> String {
        let Self { kbps, buffer, .. } = self;
        let bits = kbps * buffer.milliseconds;
        let layers =
            LAYER_SHARES.map(|share| (share * f64::from(kbps)).round().to_string()).join(",");
        let vpx = format!(
            "-minrate {kbps}k -deadline realtime -lag-in-frames 0 -qmin 0 -qmax 63 \
             -error-resilient default \
             -ts-parameters ts_number_layers=3:ts_layering_mode=3:ts_target_bitrate={layers}"
        );
        let encoder = match self.codec {
            Codec::X264 => {
                "libx264 -preset medium -tune zerolatency,psnr -x264-params scenecut=0".into()
            }
            Codec::Vp8 => format!("libvpx -cpu-used -4 {vpx}"),
            Codec::Vp9 => format!("libvpx-vp9 -cpu-used 5 {vpx}"),
        };
        format!(
            "-c:v {encoder} -threads 1 -g 99999 -b:v {kbps}k -maxrate {kbps}k -bufsize {bits} \
             -rc_init_occupancy {bits}"
        )
    }

    pub fn encode(self, cache: &Cache, trial: &Trial) -> Result<Encoding> {
        let options = self.options();
        let json = cache.get_or_make((trial.fingerprint, trial.setting.fps(), &options), || {
            let stream = trial.scratch("rival.nut");
            let mut encode = command("-i");
            encode.arg(trial.y4m()).args(options.split_whitespace()).arg(&stream);
            run(encode)?;
            let encoding = Encoding { sizes: sizes(&stream)?, errors: errors(&stream, trial)? };
            ensure!(
                encoding.sizes.len() == encoding.errors.len(),
                "{options}: packets are missing"
            );
            Ok(serde_json::to_vec(&encoding)?)
        })?;
        Ok(serde_json::from_slice(&json)?)
    }
}

/// What FFmpeg makes of a stream with these options for its output.
fn read(stream: &Path, options: &str) -> Result<Vec<u8>> {
    let mut read = command("-threads 1 -i");
    read.arg(stream).args(options.split(' ')).arg("-");
    run(read)
}

fn sizes(stream: &Path) -> Result<Vec<u32>> {
    let listing = String::from_utf8(read(stream, "-c copy -f framecrc")?)?;
    let size = |line: &str| line.split(',').nth(4)?.trim().parse().ok();
    let packets = listing.lines().filter(|line| !line.starts_with('#'));
    packets.map(|line| size(line).with_context(|| format!("no size in {line:?}"))).collect()
}

fn errors(stream: &Path, trial: &Trial) -> Result<Vec<(f32, Vec<f32>)>> {
    let samples = read(stream, "-fps_mode passthrough -f rawvideo")?;
    let decoded: Vec<_> = samples.chunks(trial.pictures[0].as_bytes().len()).collect();
    ensure!(decoded.len() == trial.pictures.len(), "the rival's stream lacks pictures");
    let grey = vec![128; decoded[0].len()];
    let of_picture = |due: usize| {
        let source = trial.pictures[due].plane(Component::Y).data();
        let earlier = decoded[..=due].iter().rev().take(LONGEST_FREEZE + 1);
        (error(source, &grey), earlier.map(|shown| error(source, shown)).collect())
    };
    Ok((0..decoded.len()).map(of_picture).collect())
}

/// The mean squared error of the start of `shown`.
fn error(source: &[u8], shown: &[u8]) -> f32 {
    (rescu_codec::squared_error(source, shown) as f64 / source.len() as f64) as f32
}
