//! Every other kind of video, through an `ffmpeg` on the PATH.

use std::ffi::OsString;
use std::path::Path;
use std::process::{ChildStdout, Command};

use anyhow::{Result, bail};
use rescu_samples::{Layout, Matrix};

use super::feed::{Description, Feed};
use super::planar::Planar;
use super::probe::{self, Probe};
use crate::ffmpeg::{Process, command, file_input};
use crate::output::notice;

/// The layouts that Y4M carries. FFmpeg picks the nearest, so that a file is converted by the same
/// code whatever holds it.
const LAYOUTS: &str = "yuv420p|yuv422p|yuv444p|yuv411p|yuvj420p|yuvj422p|yuvj444p|gray|\
    gray9|gray10|gray12|gray16|yuv420p9|yuv422p9|yuv444p9|yuv420p10|yuv422p10|yuv444p10|\
    yuv420p12|yuv422p12|yuv444p12|yuv420p14|yuv422p14|yuv444p14|yuv420p16|yuv422p16|yuv444p16";

/// The frames that FFmpeg decodes from a file.
pub(super) struct Ffmpeg {
    process: Process,
    frames: Planar<ChildStdout>,
    matrix: Option<Matrix>,
}

impl Ffmpeg {
    pub fn open(name: &str, path: &Path) -> Result<Self> {
        let (input, probe) = probe(name, path)?;
        let mut command = command("error", &input);
        command.arg("-vf").arg(format!("setpts='max(PTS-({}),0)',format={LAYOUTS}", probe.start()));
        if let Some(rate) = probe.frame_rate() {
            command.arg("-r").arg(rate.to_string());
            if probe.is_uneven(rate) {
                notice(format_args!(
                    "{name}: its pictures come at uneven times, so some are repeated or dropped \
                     to play {} a second",
                    rate.as_f64() as f32
                ));
            }
        }
        if probe.has_alpha {
            notice(format_args!("{name}: any transparency is ignored"));
        }
        command.args(["-strict", "-1", "-f", "yuv4mpegpipe", "-"]);

        let mut process = start(name, command)?;
        let output = process.output()?;
        match Planar::y4m(name, output, None) {
            Ok(frames) => Ok(Self { process, frames, matrix: probe.matrix }),
            Err(error) => {
                // With its reader gone, FFmpeg ends by itself.
                process.child.wait()?;
                match process.complaint()? {
                    Some(cause) if cause.contains("matches no streams") => {
                        bail!("it holds no video")
                    }
                    Some(cause) if !cause.contains("Broken pipe") => {
                        bail!("FFmpeg cannot read it: {cause}")
                    }
                    _ => Err(error),
                }
            }
        }
    }
}

impl Feed for Ffmpeg {
    fn description(&self) -> Description {
        let description = self.frames.description();
        Description { layout: Layout { matrix: self.matrix, ..description.layout }, ..description }
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        let more = self.frames.read(frame)?;
        if !more {
            self.process.finish()?;
        }
        Ok(more)
    }
}

/// Finds the arguments that open `path`, and looks at its first frames.
fn probe(name: &str, path: &Path) -> Result<(Vec<OsString>, Probe)> {
    let log = |input: &[OsString]| {
        let mut command = command("info", input);
        command.args([
            "-vf",
            "showinfo",
            "-frames:v",
            &probe::FRAMES.to_string(),
            "-f",
            "null",
            "-",
        ]);
        let mut process = start(name, command)?;
        let status = process.child.wait()?;
        anyhow::Ok((status.success(), Probe::parse(&process.log()?)))
    };
    let plain = file_input(path);
    // An image's name would be taken for a pattern. Readers of anything else refuse this option.
    if path.to_string_lossy().contains('%') {
        let literal = [vec!["-pattern_type".into(), "none".into()], plain.clone()].concat();
        if let (true, probe) = log(&literal)? {
            return Ok((literal, probe));
        }
    }
    let (_, probe) = log(&plain)?;
    Ok((plain, probe))
}

fn start(name: &str, command: Command) -> Result<Process> {
    let absence = format!(
        "this is not Y4M, raw YUV, PNG or JPEG, and other formats need ffmpeg, which is not on the \
         PATH. Install it, or run this where it is: ffmpeg -i \"{name}\" -pix_fmt yuv420p video.y4m"
    );
    Process::start(name, command, &absence)
}
