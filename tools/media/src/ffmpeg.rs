//! Running the `ffmpeg` on the PATH.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};

use crate::output::notice;

/// How much of FFmpeg's complaints is passed on.
const MESSAGE_CHARACTERS: usize = 500;
const MESSAGE_LINES: usize = 2;
/// How much of its log is read.
const LOG_BYTES: u64 = 1 << 20;
/// H.261 marks no picture as a key frame, and FFmpeg says so of every stream.
const HARMLESS: [&str; 2] = ["first frame is no keyframe", "Last message repeated"];

/// FFmpeg at this log level, reading the first video of `input` that is not a cover picture.
pub fn command(level: &str, input: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-nostats", "-v", level]).args(input).args(["-map", "0:V:0"]);
    command.env("AV_LOG_FORCE_NOCOLOR", "1").stdin(Stdio::null()).stdout(Stdio::piped());
    command
}

/// The arguments that open a file.
pub fn file_input(path: &Path) -> Vec<OsString> {
    // Without the prefix, a name with a colon in it would be taken for a URL.
    let mut file = OsString::from("file:");
    file.push(path);
    vec!["-i".into(), file]
}

/// Whether there is an FFmpeg to run.
pub fn is_installed() -> bool {
    // Only a yes is kept: a Python session may outlast the installing of FFmpeg.
    static WAS_FOUND: AtomicBool = AtomicBool::new(false);
    let is_found = WAS_FOUND.load(Ordering::Relaxed)
        || Command::new("ffmpeg").arg("-version").output().is_ok();
    WAS_FOUND.store(is_found, Ordering::Relaxed);
    is_found
}

/// FFmpeg names a part of itself with its address, which makes one complaint look like several.
fn without_address(line: &str) -> String {
    let parts =
        line.split_once(" @ 0x").and_then(|(part, rest)| Some((part, rest.split_once(']')?.1)));
    parts.map_or(line.to_owned(), |(part, words)| format!("{part}]{words}"))
}

pub struct Process {
    name: String,
    pub child: Child,
    /// A file, since a pipe that nobody reads would fill and stall FFmpeg.
    messages: File,
}

impl Process {
    /// `absence` is the error if there is no FFmpeg.
    pub fn start(name: &str, mut command: Command, absence: &str) -> Result<Self> {
        let messages = tempfile::tempfile().context("cannot create a temporary file")?;
        command.stderr(messages.try_clone()?);
        // Ctrl-C is ours to answer. FFmpeg ends when its pipe closes.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        match command.spawn() {
            Ok(child) => Ok(Self { name: name.to_owned(), child, messages }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!("{absence}"),
            Err(error) => Err(error).context("cannot run ffmpeg"),
        }
    }

    pub fn output(&mut self) -> Result<ChildStdout> {
        self.child.stdout.take().context("FFmpeg has no output")
    }

    /// Waits for the end. What FFmpeg complained of becomes an error or a notice.
    pub fn finish(&mut self) -> Result<()> {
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

    pub fn log(&mut self) -> Result<String> {
        let mut log = Vec::new();
        self.messages.rewind()?;
        (&self.messages).take(LOG_BYTES).read_to_end(&mut log)?;
        Ok(String::from_utf8_lossy(&log).into_owned())
    }

    pub fn complaint(&mut self) -> Result<Option<String>> {
        let log = self.log()?;
        let lines = log.lines().filter(|line| !HARMLESS.iter().any(|words| line.contains(words)));
        let lines =
            lines.map(|line| without_address(line).chars().take(MESSAGE_CHARACTERS).collect());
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
