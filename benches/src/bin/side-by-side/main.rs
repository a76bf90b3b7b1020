//! The `rescu` command against FFmpeg's H.261 or H.263 codec: whole processes, side by side.
//!
//! ```text
//! RESCU_DATA=.. cargo run --release -p rescu-benches --bin side-by-side
//! ```

mod bits;
mod contest;
mod speed;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use contest::{Contest, Programs};
use rescu::Codec;
use rescu_benches::clip::{Clip, cif_clips};
use rescu_benches::table;
use rescu_media::video::SourceOptions;

/// Compares speed and compression with FFmpeg's, and prints Markdown tables
#[derive(Parser)]
struct Arguments {
    /// The clips [default: the CIF clips in $RESCU_DATA/clips]
    clips: Vec<PathBuf>,

    /// h261 or h263. H.263 keeps each clip's size
    #[arg(long, default_value = "h261")]
    codec: Codec,

    /// Print this table alone
    #[arg(long)]
    only: Option<Table>,

    /// An FFmpeg to compare with. Of several, the fastest is timed and the first counts for bits
    #[arg(long, value_name = "PROGRAM", default_value = "ffmpeg")]
    ffmpeg: Vec<PathBuf>,

    /// The command to measure [default: a release build of this workspace]
    #[arg(long, value_name = "PROGRAM")]
    rescu: Option<PathBuf>,

    /// Pictures from each clip
    #[arg(long, value_name = "N", default_value_t = 300)]
    frames: u64,

    /// Each time is the shortest of this many runs
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Table {
    /// Pictures a second, and the ratio to FFmpeg's
    Speed,
    /// Bits at equal PSNR
    Bits,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let programs = Programs {
        rescu: arguments.rescu.map_or_else(build_rescu, Ok)?,
        ffmpegs: arguments.ffmpeg,
    };
    let clips = cif_clips(arguments.clips)?;
    let codec = arguments.codec;
    let options = SourceOptions {
        codec: Some(codec),
        frames: Some(arguments.frames),
        ..SourceOptions::default()
    };
    for (kind, columns) in
        [(Table::Speed, speed::COLUMNS.into()), (Table::Bits, bits::columns(codec))]
    {
        if arguments.only.is_some_and(|only| only != kind) {
            continue;
        }
        table::print_head(["Clip"].iter().chain(&columns))?;
        for path in &clips {
            let contest = Contest::new(&programs, Clip::load(path, &options)?)?;
            let cells = match kind {
                Table::Speed => speed::row(&contest, arguments.runs)?,
                Table::Bits => bits::row(&contest)?,
            };
            table::print_row([&contest.clip.name].into_iter().chain(&cells))?;
        }
    }
    Ok(())
}

fn build_rescu() -> Result<PathBuf> {
    let status = Command::new(env!("CARGO"))
        .args(["build", "--release", "--package", "rescu-tools"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .status()?;
    ensure!(status.success(), "cannot build the rescu command");
    Ok(std::env::current_exe()?.with_file_name("../release/rescu"))
}
