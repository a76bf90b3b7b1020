//! How closely rate control keeps to its rate, and what a PTDD above 1 costs.
//!
//! ```text
//! RESCU_DATA=.. cargo run --release -p rescu-benches --bin rate-control -- accuracy
//! RESCU_DATA=.. cargo run --release -p rescu-benches --bin rate-control -- ptdd
//! ```

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use rescu::{Bitrate, FrameRate, Ptdd, Quant, Rate};
use rescu_benches::clip::{Clip, cif_clips};
use rescu_benches::curve::{Curve, QUANTS};
use rescu_benches::table;
use rescu_codec::{Codec, Hrd, Syntax};
use rescu_media::video::SourceOptions;

const KBPS: [u32; 6] = [64, 128, 256, 384, 768, 1920];
const PTDDS: [u32; 10] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

/// Measures rate control, and prints a Markdown table
#[derive(Parser)]
struct Arguments {
    table: Table,

    /// The clips [default: the CIF clips in $RESCU_DATA/clips]
    clips: Vec<PathBuf>,

    /// h261 or h263. H.263 keeps each clip's size
    #[arg(long, default_value = "h261")]
    codec: Codec,

    /// Pictures from each clip
    #[arg(long, value_name = "N", default_value_t = 300)]
    frames: u64,

    /// Play the clips at this rate instead of their own
    #[arg(long, value_name = "F")]
    fps: Option<FrameRate>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Table {
    /// The error in the bit rate, and the pictures dropped
    Accuracy,
    /// The bits at equal PSNR, as a share of FFmpeg's with no protection
    Ptdd,
}

fn main() -> Result<()> {
    let Arguments { table, clips, codec, frames, fps } = Arguments::parse();
    let clips = cif_clips(clips)?;
    let columns: Vec<_> = match table {
        Table::Accuracy => KBPS.map(|kbps| format!("{kbps} kb/s")).into(),
        Table::Ptdd => PTDDS.map(|ptdd| ptdd.to_string()).into(),
    };
    table::print_head(["Clip", "Mode"].into_iter().chain(columns.iter().map(String::as_str)))?;
    let options =
        SourceOptions { codec: Some(codec), frames: Some(frames), fps, ..SourceOptions::default() };
    for path in clips {
        let clip = Clip::load(&path, &options)?;
        match table {
            Table::Accuracy => accuracy(&clip)?,
            Table::Ptdd => ptdd_cost(&clip)?,
        }
    }
    Ok(())
}

fn print_row(clip: &str, mode: &str, cells: &[String]) -> Result<()> {
    table::print_row([clip, mode].into_iter().chain(cells.iter().map(String::as_str)))
}

fn accuracy(clip: &Clip) -> Result<()> {
    for (mode, constant) in [("average", false), ("constant", true)] {
        let cell = |&kbps: &u32| {
            let rate = if constant { Rate::Constant } else { Rate::Average }(Bitrate::from_kbps(
                kbps.into(),
            )?);
            let encoding = clip.encode(clip.config().with_rate(rate))?;
            let mut cell =
                format!("{:+.1}%", 100.0 * (encoding.point.kbps / f64::from(kbps) - 1.0));
            let coded: Vec<_> = encoding.bits.iter().filter(|&&bits| bits > 0).collect();
            if let dropped @ 1.. = encoding.bits.len() - coded.len() {
                cell += &format!(" ({dropped})");
            }
            let mut hrd = reference_decoder(clip, kbps)?;
            if constant && coded.iter().any(|&&bits| hrd.remove(bits).is_err()) {
                cell += " BREAKS ANNEX B";
            }
            Ok(cell)
        };
        print_row(&clip.name, mode, &KBPS.iter().map(cell).collect::<Result<Vec<_>>>()?)?;
    }
    Ok(())
}

fn reference_decoder(clip: &Clip, kbps: u32) -> Result<Hrd> {
    let (rate, syntax) =
        ((1000 * kbps).try_into()?, Syntax::new(clip.codec, clip.pictures[0].size())?);
    let clock = syntax.clock(clip.frame_rate.numerator(), clip.frame_rate.denominator());
    Ok(match clip.codec {
        Codec::H261 => Hrd::new(rate),
        _ => Hrd::h263(rate, clock, syntax.max_picture_bits()),
    })
}

/// Rate control is asked for the rates that the fixed quantisers gave. No stream has an intra
/// picture but the first, unless FFmpeg chooses one at a change of scene.
fn ptdd_cost(clip: &Clip) -> Result<()> {
    let options = QUANTS.map(|quant| format!("-qscale:v {quant} -g 600"));
    let ffmpeg = Curve::from_iter(clip.encode_with_ffmpeg(options)?);
    let (mut without, mut with) = (Vec::new(), Vec::new());
    for ptdd in PTDDS {
        let config = clip.config().with_ptdd(Ptdd::new(ptdd)?);
        let point = |rate| Ok(clip.encode(config.clone().with_rate(rate))?.point);
        let fixed = QUANTS.iter().map(|&quant| point(Rate::Quant(Quant::new(quant)?)));
        let fixed = fixed.collect::<Result<Curve>>()?;
        let allocated = fixed
            .points()
            .iter()
            .map(|fixed| point(Rate::Average(Bitrate::from_kbps(fixed.kbps)?)));
        let allocated = allocated.collect::<Result<Curve>>()?;
        for (cells, curve) in [(&mut without, fixed), (&mut with, allocated)] {
            let share = curve.bits_over(&ffmpeg).context("the curves share no PSNR")?;
            cells.push(format!("{:.0}%", 100.0 * share));
        }
    }
    print_row(&clip.name, "`--quant`", &without)?;
    print_row(&clip.name, "`--bitrate`", &with)
}
