//! Every other kind of video, through an `ffmpeg` on the PATH.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail};

use super::colour::Matrix;
use super::feed::{Description, Feed};
use super::layout::Layout;
use super::planar::Planar;
use super::probe::{self, Probe};
use crate::output::notice;

/// How much of FFmpeg's complaints is passed on.
const MESSAGE_CHARACTERS: usize = 500;
const MESSAGE_LINES: usize = 2;
/// How much of its log is read.
const LOG_BYTES: u64 = 1 << 20;
/// H.261 marks no picture as a key frame, and FFmpeg says so of every stream.
const HARMLESS: [&str; 2] = ["first frame is no keyframe", "Last message repeated"];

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

        let mut process = Process::start(name, command)?;
        let output = process.child.stdout.take().context("FFmpeg has no output")?;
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

/// FFmpeg at this log level, reading the first video of `input` that is not a cover picture.
fn command(level: &str, input: &[OsString]) -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-nostats", "-v", level]).args(input).args(["-map", "0:V:0"]);
    command.env("AV_LOG_FORCE_NOCOLOR", "1");
    command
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
        let mut process = Process::start(name, command)?;
        let status = process.child.wait()?;
        anyhow::Ok((status.success(), Probe::parse(&process.log()?)))
    };
    // Without the prefix, a name with a colon in it would be taken for a URL.
    let mut file = OsString::from("file:");
    file.push(path);
    let plain = vec!["-i".into(), file];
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

struct Process {
    name: String,
    child: Child,
    /// A file, since a pipe that nobody reads would fill and stall FFmpeg.
    messages: File,
}

impl Process {
    fn start(name: &str, mut command: Command) -> Result<Self> {
        let messages = tempfile::tempfile().context("cannot create a temporary file")?;
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(messages.try_clone()?);
        // Ctrl-C is ours to answer. FFmpeg ends when its pipe closes.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        match command.spawn() {
            Ok(child) => Ok(Self { name: name.to_owned(), child, messages }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(
                "this is not Y4M, raw YUV, PNG or JPEG, and other formats need ffmpeg, which is not \
                 on the PATH. Install it, or run this where it is: \
                 ffmpeg -i \"{name}\" -pix_fmt yuv420p video.y4m"
            ),
            Err(error) => Err(error).context("cannot run ffmpeg"),
        }
    }

    fn finish(&mut self) -> Result<()> {
        let status = self.child.wait()?;
        match self.complaint()? {
            Some(cause) if status.success() => {
                notice(format_args!(
                    "{} may be damaged or cut off. FFmpeg says: {cause}",
                    self.name
                ));
            }
            Some(cause) => bail!("FFmpeg failed: {cause}"),
            None if !status.success() => bail!("FFmpeg failed with {status}"),
            None => {}
        }
        Ok(())
    }

    fn log(&mut self) -> Result<String> {
        let mut log = Vec::new();
        self.messages.rewind()?;
        (&self.messages).take(LOG_BYTES).read_to_end(&mut log)?;
        Ok(String::from_utf8_lossy(&log).into_owned())
    }

    fn complaint(&mut self) -> Result<Option<String>> {
        let log = self.log()?;
        let lines = log.lines().filter(|line| !HARMLESS.iter().any(|words| line.contains(words)));
        let lines = lines.map(|line| line.chars().take(MESSAGE_CHARACTERS).collect());
        let lines: Vec<String> = lines.take(MESSAGE_LINES).collect();
        Ok((!lines.is_empty()).then(|| lines.join("; ")))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
