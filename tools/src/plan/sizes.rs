//! The flags that say where picture sizes come from.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rescu::plan::{ByKind, Gop, Kind, Video};
use rescu::{Codec, Ptdd, Quant};
use rescu_lab::planning::clip::{self, Trial};
use rescu_lab::planning::levels::Level;
use rescu_lab::planning::{PAPER_FPS, Sample, read_frame_table};
use rescu_media::flags::values::up_to_three;
use rescu_media::flags::{ReadingArgs, Threads};
use rescu_media::output::notice;
use rescu_media::video::{Source, SourceOptions};

use super::study::usage;

/// The pictures of a clip that are encoded, unless `--frames` says otherwise.
const CLIP_PICTURES: u64 = 300;

/// The papers' pattern, for sizes that come without one.
const PAPER_GOP: (usize, usize) = (3, 2);

/// Where picture sizes come from.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub struct SizeArgs {
    /// A clip to encode with --codec, which gives the sizes: its first 300 pictures, or --frames
    #[arg(value_name = "IN", group = "source")]
    clip: Option<PathBuf>,
    /// The mean sizes of I, P and B pictures: in bytes for `plan pet`, else in packets
    #[arg(long, value_name = "I,P,B", value_parser = up_to_three::<f64>, group = "source", help_heading = "Picture sizes")]
    sizes: Vec<ByKind<Option<f64>>>,
    /// A frame table: CSV with the columns type and bytes, or the output of `ffprobe -show_frames`
    #[arg(long, value_name = "FILE", num_args = 1.., group = "source", help_heading = "Picture sizes")]
    table: Vec<PathBuf>,
    /// The quantiser with which to encode IN [default: 8, or for `plan armor` 3,4,6,8,12,16,24,31]
    #[arg(long, value_name = "Q", value_delimiter = ',', value_parser = quant, conflicts_with_all = ["sizes", "table"], help_heading = "Picture sizes")]
    pub quant: Vec<Quant>,

    #[command(flatten)]
    reading: ReadingArgs,
}

fn quant(text: &str) -> Result<Quant> {
    Ok(Quant::new(text.parse().context("a quantiser is a whole number from 1 to 31")?)?)
}

impl SizeArgs {
    /// The files that are read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.clip.iter().chain(&self.table).map(PathBuf::as_path)
    }

    /// The clip, if the sizes come from one.
    pub fn clip(&self) -> Option<&Path> {
        self.clip.as_deref()
    }

    /// How the clip is read.
    pub fn options(&self) -> SourceOptions {
        self.reading.options()
    }

    /// The frame rate of sizes that come without one.
    pub fn fps(&self) -> f64 {
        self.options().fps.map_or(PAPER_FPS, |fps| fps.as_f64())
    }

    /// The clip, cut to the length that is measured.
    pub fn open(&self, clip: &Path) -> Result<Source> {
        self.reading.check_format()?;
        let mut options = self.options();
        options.frames.get_or_insert(CLIP_PICTURES);
        Source::open(clip, &options)
    }

    /// The one quantiser of a planner that does not compare several.
    pub fn one_quant(&self) -> Result<Quant> {
        ensure!(self.quant.len() <= 1, usage("give one --quant: `plan armor` compares several"));
        Ok(self.quant.first().copied().unwrap_or_default())
    }

    /// What each `--sizes`, in units of `unit` bytes, and each `--table` says.
    pub fn given(&self, unit: usize) -> Result<Vec<Sample>> {
        let flags = self.sizes.iter().map(|sizes| {
            if let Some(size) =
                sizes.0.into_iter().flatten().find(|size| !(0.0..=1e9).contains(size))
            {
                return Err(usage(format_args!("--sizes: {size} is not a picture size")));
            }
            let sizes = sizes.map(|size| {
                size.filter(|&size| size > 0.0).map(|size| size * unit as f64).into_iter().collect()
            });
            Ok(Sample { gop: paper_gop(&sizes), sizes, fps: self.fps() })
        });
        let fps = self.options().fps.map(|fps| fps.as_f64());
        let tables = self.table.iter().map(|path| read_frame_table(path, fps));
        flags.chain(tables).collect()
    }

    /// The one `--sizes` or `--table` of a planner that does not compare several.
    pub fn one_given(&self, unit: usize) -> Result<Sample> {
        let one = <[Sample; 1]>::try_from(self.given(unit)?);
        let [sample] = one.map_err(|_| {
            usage("give one --sizes or --table: `plan gop` and `plan armor` compare several")
        })?;
        Ok(sample)
    }

    /// The clip at each of `quants`, coded as near to `gop` as the encoder comes.
    pub fn encode(
        &self,
        clip: &Path,
        gop: Option<&Gop>,
        quants: &[Quant],
        threads: Threads,
    ) -> Result<Vec<Level>> {
        let (p_pictures, run) = PAPER_GOP;
        let paper = Gop::periodic(run + 1, (run + 1) * (p_pictures + 1))?;
        let gop = gop.unwrap_or(&paper);
        let ptdd = gop.period();
        let coded = Gop::periodic(ptdd, gop.length())?;
        if coded != *gop {
            let coder = match self.options().codec.unwrap_or_default() {
                Codec::H261 => "H.261",
                _ => "our H.263",
            };
            notice(format_args!(
                "{coder} has no B pictures and no irregular patterns: the clip is coded as {coded}"
            ));
        }
        let (ptdd, intra_period) = (Ptdd::new(ptdd as u32).map_err(usage)?, gop.length() as u32);
        let trials: Vec<_> =
            quants.iter().map(|&quant| Trial { quant, ptdd, intra_period }).collect();
        let mut levels = clip::measure(self.open(clip)?, &trials, &threads.pool()?)?;
        levels.iter_mut().for_each(|level| level.sample.gop = coded.clone());
        Ok(levels)
    }

    /// The one stream of a planner that keeps the pattern: `gop` if that is given.
    pub fn stream(
        &self,
        gop: Option<&Gop>,
        unit: usize,
        threads: Threads,
    ) -> Result<(Video, Sample)> {
        let sample = match self.clip() {
            Some(clip) => self.encode(clip, gop, &[self.one_quant()?], threads)?.remove(0).sample,
            None => self.one_given(unit)?.with_pattern(gop),
        };
        Ok((sample.video(sample.gop.clone())?, sample))
    }

    /// The regular patterns that `allowed`, given their P pictures and the run after each
    /// reference, lets through. Several samples each speak for their own run; one speaks for all.
    pub fn patterns(
        &self,
        unit: usize,
        longest_run: usize,
        threads: Threads,
        allowed: impl Fn(usize, usize) -> bool,
    ) -> Result<Vec<(Video, Sample)>> {
        let samples = match self.clip() {
            Some(clip) => {
                let quant = self.one_quant()?;
                let trial =
                    |ptdd| Ok(Trial { quant, ptdd: Ptdd::new(ptdd)?, intra_period: 6 * ptdd });
                let trials: Vec<_> =
                    (1..=longest_run as u32 + 1).map(trial).collect::<Result<_>>()?;
                let levels = clip::measure(self.open(clip)?, &trials, &threads.pool()?)?;
                levels.into_iter().map(|level| level.sample).collect()
            }
            None => self.given(unit)?,
        };
        ensure!(self.sizes.len() <= 1, usage("give one --sizes, or a --table for each pattern"));
        let mut streams = Vec::new();
        for sample in &samples {
            let runs = if samples.len() == 1 {
                0..=longest_run
            } else {
                sample.run()..=sample.run().min(longest_run)
            };
            for run in runs {
                for p_pictures in
                    (0..Gop::MAX_LENGTH / (run + 1)).filter(|&p_pictures| allowed(p_pictures, run))
                {
                    let gop = sample.pattern(p_pictures, run)?;
                    if sample.lacks(&gop).is_none() {
                        streams.push((sample.video(gop)?, sample.clone()));
                    }
                }
            }
        }
        ensure!(!streams.is_empty(), usage("no pattern is within the limits given"));
        Ok(streams)
    }
}

/// The adjusted FEC paper's `IBBPBBPBBPBB`, without the kinds of picture that have no size.
pub fn paper_gop(sizes: &ByKind<Vec<f64>>) -> Gop {
    let known = |kind, count| if sizes[kind].is_empty() { 0 } else { count };
    Gop::mpeg(known(Kind::P, PAPER_GOP.0), known(Kind::B, PAPER_GOP.1))
        .expect("twelve pictures at most")
}

/// A stream in words.
pub fn describe(video: &Video, sample: &Sample) -> String {
    format!(
        "{} at {} pictures/s; I, P and B pictures of {:.0} bytes",
        video.gop(),
        sample.fps as f32,
        video.sizes()
    )
}
