//! Running FFmpeg.

use std::process::Command;

use anyhow::{Context, Result, ensure};

/// FFmpeg with its first `options`.
pub fn command(options: &str) -> Command {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-y", "-v", "error"])
        .args(options.split_whitespace());
    command
}

/// What `command` writes to standard output.
pub fn run(mut command: Command) -> Result<Vec<u8>> {
    let output = command.output().context("cannot run ffmpeg")?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}
