//! Every other kind of video, through an `ffmpeg` on the PATH.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail};

use super::feed::{Description, Feed};
use super::planar::Planar;
use crate::output::notice;

/// How much of FFmpeg's complaints is passed on.
const MESSAGE_BYTES: u64 = 1000;
const MESSAGE_LINES: usize = 2;

/// The frames that FFmpeg decodes from a file.
pub(super) struct Ffmpeg {
    process: Process,
    frames: Planar<ChildStdout>,
}

impl Ffmpeg {
    pub fn open(name: &str, path: &Path) -> Result<Self> {
        let mut process = Process::start(name, path)?;
        let output = process.child.stdout.take().context("FFmpeg has no output")?;
        match Planar::y4m(name, output, None) {
            Ok(frames) => Ok(Self { process, frames }),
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
        self.frames.description()
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        let more = self.frames.read(frame)?;
        if !more {
            self.process.finish()?;
        }
        Ok(more)
    }
}

struct Process {
    name: String,
    child: Child,
    /// A file, since a pipe that nobody reads would fill and stall FFmpeg.
    messages: File,
}

impl Process {
    fn start(name: &str, path: &Path) -> Result<Self> {
        // Without the prefix, a name with a colon in it would be taken for a URL.
        let mut input = OsString::from("file:");
        input.push(path);
        let messages = tempfile::tempfile().context("cannot create a temporary file")?;
        let mut command = Command::new("ffmpeg");
        command
            .args(["-nostdin", "-v", "error", "-i"])
            .arg(input)
            .args("-map 0:v:0 -vf scale=out_range=tv -pix_fmt yuv420p -f yuv4mpegpipe -".split(' '))
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(messages.try_clone()?);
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

    fn complaint(&mut self) -> Result<Option<String>> {
        self.messages.rewind()?;
        let lines = BufReader::new((&self.messages).take(MESSAGE_BYTES)).lines();
        let lines: Vec<_> = lines.map_while(Result::ok).take(MESSAGE_LINES).collect();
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
