//! One clip on disk, and the commands that both programs run on it.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use rescu_benches::clip::Clip;
use rescu_benches::ffmpeg;
use tempfile::TempDir;

/// The options with which FFmpeg compresses best.
pub const FFMPEG_BEST: &str = "-mbd rd -trellis 1 -cmp 2 -subcmp 2 -mpv_flags +cbp_rd+mv0";
/// The longest that forced update allows, which is as far as FFmpeg heeds it.
const INTRA_PERIOD: u32 = 132;

pub struct Programs {
    pub rescu: PathBuf,
    /// At least one.
    pub ffmpegs: Vec<PathBuf>,
}

pub struct Contest<'a> {
    pub programs: &'a Programs,
    pub clip: Clip,
    /// The clip as Y4M.
    pub source: PathBuf,
    /// Where the encoders write.
    pub stream: PathBuf,
    pub folder: TempDir,
}

impl<'a> Contest<'a> {
    pub fn new(programs: &'a Programs, clip: Clip) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let [source, stream] = ["source.y4m", "stream.h261"].map(|name| folder.path().join(name));
        clip.save(&source)?;
        Ok(Self { programs, clip, source, stream, folder })
    }

    pub fn rescu_encode(&self, source: &Path, quant: u8, preset: &str, threads: u8) -> Command {
        let options = format!(
            "--quant {quant} --intra-period {INTRA_PERIOD} --preset {preset} --threads {threads}"
        );
        let mut command = Command::new(&self.programs.rescu);
        command.arg("encode").arg(source).arg("-o").arg(&self.stream);
        command.args(options.split_whitespace());
        command
    }

    pub fn ffmpeg_encode(
        &self,
        program: &Path,
        source: &Path,
        quant: u8,
        options: &str,
    ) -> Command {
        let options = format!("-threads 1 -g {INTRA_PERIOD} -q:v {quant} {options}");
        let mut command = ffmpeg::command_of(program, "-threads 1 -i");
        command.arg(source).args(options.split_whitespace()).arg(&self.stream);
        command
    }
}
