//! MPEG streams that FFmpeg makes from a clip.

use std::fs::File;
use std::io::Write;
use std::process::Stdio;

use anyhow::{Context, Result, bail};
use rescu::plan::Gop;
use rescu::{FrameRate, Quant};

use crate::ffmpeg::{Process, command};
use crate::video::Clip;

/// The rates that MPEG-1 can state.
const MPEG1_RATES: [&str; 8] =
    ["24000/1001", "24", "25", "30000/1001", "30", "50", "60000/1001", "60"];
/// The ARMOR paper's GOP has 15 pictures. A closed one cannot end in B pictures, so it has one more.
const PAPER_LENGTH: usize = 15;
const PAPER_B_RUN: usize = 2;
const NO_FFMPEG: &str = "to make MPEG of it needs ffmpeg, which is not on the PATH";

/// Codes `clip` once for each quantiser, into temporary files. Several streams get closed GOPs, so
/// that a sender can change among them.
pub(super) fn make(mut clip: Clip, quants: &[Quant], pattern: Option<&Gop>) -> Result<Vec<File>> {
    let (rate, is_closed) = (clip.frame_rate(), quants.len() > 1);
    let is_mpeg1 = MPEG1_RATES.iter().any(|it| it.parse::<FrameRate>() == Ok(rate));
    let length = pattern.map_or(PAPER_LENGTH + usize::from(is_closed), Gop::length);
    let periodic = pattern.filter(|pattern| pattern.period() < pattern.length());
    let b_run = periodic.map_or(PAPER_B_RUN, |pattern| pattern.period() - 1);
    let input = format!("-f rawvideo -pix_fmt yuv420p -s {} -r {rate} -i -", clip.size());
    let start = |quant: &Quant| {
        // One thread, since FFmpeg gives each its own slice.
        let output = format!(
            "-c:v {codec} -q:v {quant} -qmin 1 -g {length} -bf {b_run} -sc_threshold 1000000000 \
             -flags {sign}cgop -threads 1 -f rawvideo -",
            codec = if is_mpeg1 { "mpeg1video" } else { "mpeg2video" },
            quant = quant.get(),
            sign = if is_closed { '+' } else { '-' },
        );
        let file = tempfile::tempfile().context("cannot create a temporary file")?;
        let mut command = command("error", &Vec::from_iter(input.split(' ')));
        command.args(output.split(' ')).stdin(Stdio::piped()).stdout(file.try_clone()?);
        Ok((Process::start(clip.name(), command, NO_FFMPEG)?, file))
    };
    let mut encoders: Vec<_> = quants.iter().map(start).collect::<Result<_>>()?;

    let mut picture = vec![0; clip.size().picture_bytes()];
    while clip.read(&mut picture)? {
        for (process, _) in &mut encoders {
            if process.child.stdin.as_mut().is_none_or(|input| input.write_all(&picture).is_err()) {
                process.finish()?;
                bail!("FFmpeg stopped before the end of the clip");
            }
        }
    }
    encoders.into_iter().map(|(mut process, file)| process.finish().map(|()| file)).collect()
}
