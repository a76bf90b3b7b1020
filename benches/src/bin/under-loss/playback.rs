//! What a viewer sees of a rival's damaged stream.

use std::collections::HashMap;
use std::fs;

use anyhow::{Context, Result, ensure};
use rescu_benches::ffmpeg;
use rescu_codec::{Component, Picture};
use rescu_media::metrics::{PsnrSummary, Quality};

use crate::cache::Cache;
use crate::encoding::Codec;
use crate::trial::{FPS, Trial};

/// How FFmpeg's decoder fills in what is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concealment {
    /// Its default: guessed vectors or interpolation, then deblocking.
    Guess,
    /// A copy from the previous picture, which is better on still scenes.
    Copy,
}

/// The mean luma PSNR when `received` is decoded. A picture that does not come out of the decoder
/// is the previous one again, so pairs never slip.
pub fn psnr_y(
    cache: &Cache,
    trial: &Trial,
    codec: Codec,
    concealment: Concealment,
    received: &[(u64, Vec<u8>)],
) -> Result<f64> {
    if received.is_empty() {
        return Ok(measure(trial, &HashMap::new()));
    }
    let file = ivf(trial, codec, received);
    let concealment = match concealment {
        Concealment::Guess => "guess_mvs+deblock",
        Concealment::Copy => "favor_inter",
    };
    // Without `showall`, nothing is shown between a lost first picture and the end of a refresh.
    let options =
        format!("-threads 1 -flags2 showall -ec {concealment} -max_error_rate 1 -copyts -i");
    let psnr = cache.get_or_make((trial.fingerprint, &options, &file), || {
        Ok(decode_and_measure(trial, &options, &file)?.to_string().into_bytes())
    })?;
    Ok(String::from_utf8(psnr)?.parse()?)
}

fn decode_and_measure(trial: &Trial, options: &str, file: &[u8]) -> Result<f64> {
    let (input, listing) = (trial.scratch("received.ivf"), trial.scratch("listing.txt"));
    fs::write(&input, file)?;
    let mut command = ffmpeg::command(options);
    let outputs = format!("-vsync passthrough -f rawvideo - -enc_time_base 1/{FPS} -f framecrc");
    command.arg(&input).args(outputs.split(' ')).arg(&listing);
    let samples = ffmpeg::run(command)?;

    let listing = fs::read_to_string(listing)?;
    let time = |line: &str| line.split(',').nth(2)?.trim().parse().ok();
    let lines = listing.lines().filter(|line| !line.starts_with('#'));
    let numbers: Vec<u64> =
        lines.map(time).collect::<Option<_>>().context("FFmpeg's list of pictures has no times")?;
    let pictures = samples.chunks_exact(trial.pictures[0].as_bytes().len());
    ensure!(numbers.len() == pictures.len(), "FFmpeg listed other pictures than it wrote");
    Ok(measure(trial, &numbers.into_iter().zip(pictures).collect()))
}

fn measure(trial: &Trial, decoded: &HashMap<u64, &[u8]>) -> f64 {
    let mut shown = Picture::new(trial.format);
    let mut summary = PsnrSummary::default();
    for (number, source) in (0..).zip(&trial.pictures) {
        if let Some(samples) = decoded.get(&number) {
            shown.as_bytes_mut().copy_from_slice(samples);
        }
        summary.add(&Quality::measure(source, &shown));
    }
    summary.mean(Component::Y)
}

/// The simplest file that gives the decoder each picture's borders and time, as RTP would.
fn ivf(trial: &Trial, codec: Codec, pictures: &[(u64, Vec<u8>)]) -> Vec<u8> {
    let mut file = b"DKIF\0\0\x20\0".to_vec();
    file.extend(codec.fourcc());
    for side in [trial.format.width(), trial.format.height()] {
        file.extend((side as u16).to_le_bytes());
    }
    for field in [FPS, 1, pictures.len() as u32, 0] {
        file.extend(field.to_le_bytes());
    }
    for (number, bytes) in pictures {
        file.extend((bytes.len() as u32).to_le_bytes());
        file.extend(number.to_le_bytes());
        file.extend(bytes);
    }
    file
}

#[cfg(test)]
mod tests {
    use rescu_net::channel::{LossModel, LossProcess};

    use super::*;

    #[test]
    #[ignore = "needs FFmpeg"]
    fn a_picture_that_is_lost_whole_costs_its_own_score_and_no_other() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let cache = Cache::new(folder.path())?;
        let trial = Trial::load(&"demo:1000".parse()?, 8, 1)?;
        for codec in [Codec::X264, Codec::H263] {
            // Every picture is intra, so a loss cannot spread.
            let packets = codec.encode(&cache, &trial, 1)?.context("a rate within reach")?;
            let all = packets.received(LossProcess::new(LossModel::default(), 0));
            let without = |lost: &[u64]| {
                let mut pictures = all.clone();
                pictures.retain(|(number, _)| !lost.contains(number));
                psnr_y(&cache, &trial, codec, Concealment::Guess, &pictures)
            };
            let whole = without(&[])?;
            assert!(whole > 33.0, "{codec:?}: {whole}");
            // If pairs slipped, the first loss would change what the second costs.
            let costs = [whole - without(&[0])?, whole - without(&[5])?];
            assert!(costs.iter().all(|&cost| cost > 0.1), "{codec:?}: {costs:?}");
            let both = whole - without(&[0, 5])?;
            assert!((both - costs[0] - costs[1]).abs() < 1e-9, "{codec:?}: {both}, {costs:?}");
        }
        Ok(())
    }
}
