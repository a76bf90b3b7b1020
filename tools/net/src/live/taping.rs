//! What `recv` writes of a stored MPEG stream: the pictures that can be played, and their measures.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rescu::Playable;
use rescu::mpeg::Splitter;
use rescu::plan::{Distortion, Kind};
use rescu_media::mpeg::{Original, Tape};
use rescu_media::output::{FrameLog, Output};
use rescu_media::video::SourceOptions;
use serde::Serialize;

use super::totals::ReceiveTotals;

const TICKS_PER_SECOND: f64 = 90_000.0;

/// The outputs of one run.
pub struct Taping {
    output: Option<Output>,
    pub(super) limit: Option<u64>,
    log: FrameLog,
    /// With the clip to measure against at the end, and the size of the pictures.
    measured: Option<(PathBuf, Tape)>,
    size: Option<(usize, usize)>,
    /// The bytes of each picture by its number, while they wait for their rows.
    waiting: BTreeMap<u64, usize>,
    /// The number of the next row's picture.
    next: Option<u64>,
    /// The last I or P picture's number and timestamp.
    reference: Option<(u64, u32)>,
    /// The picture times between such pictures, and the ticks that they took.
    steps: (u64, u64),
    summary: Summary,
}

/// One picture time.
#[derive(Serialize)]
struct Row {
    index: u64,
    /// The place in the sender's input.
    picture: u64,
    repeat: bool,
    bytes: usize,
    psnr_y: Option<f64>,
}

/// A whole run, from the first picture that could be played to the last.
#[derive(Default, Serialize)]
struct Summary {
    frames: u64,
    frozen_frames: u64,
    playable_fps: Option<f64>,
    distorted_fps: Option<f64>,
    psnr_y: Option<f64>,
    reordering_delay_ms: f64,
    #[serde(flatten)]
    totals: ReceiveTotals,
}

impl Taping {
    /// Stops after `limit` pictures. With a `reference`, the rows are written at the end.
    pub fn new(
        output: Option<Output>,
        limit: Option<u64>,
        reference: Option<PathBuf>,
        log: FrameLog,
    ) -> Result<Self> {
        Ok(Self {
            output,
            limit,
            log,
            measured: reference.map(|path| Tape::new().map(|tape| (path, tape))).transpose()?,
            size: None,
            waiting: BTreeMap::new(),
            next: None,
            reference: None,
            steps: (0, 0),
            summary: Summary::default(),
        })
    }

    pub(super) fn add(&mut self, picture: &Playable) -> Result<()> {
        let (number, Playable { kind, timestamp, data, .. }) = (picture.number.get(), picture);
        if let Some(output) = &mut self.output {
            output.write_all(data)?;
            if output.is_stream() {
                output.flush()?;
            }
        }
        if *kind == Kind::B {
            let wait = self.reference.map_or(0, |(_, later)| later.wrapping_sub(*timestamp));
            let delay = &mut self.summary.reordering_delay_ms;
            *delay = delay.max(1000.0 * f64::from(wait) / TICKS_PER_SECOND);
        } else {
            // All that is shown before this picture's predecessor has come by now.
            if self.measured.is_none() {
                self.write_rows(|_| Ok(None))?;
            }
            match self.reference.replace((number, *timestamp)) {
                Some((last, then)) if last < number => {
                    self.steps.0 += number - last;
                    self.steps.1 += u64::from(timestamp.wrapping_sub(then));
                }
                // A new sender counts from 0 again.
                _ => self.next = None,
            }
        }
        if let Some((_, tape)) = &mut self.measured {
            tape.add(number, data)?;
            self.size = self.size.or_else(|| Some(Splitter::new(&data[..]).next()?.ok()?.size()));
        }
        self.waiting.insert(number, data.len());
        Ok(())
    }

    /// Writes a row for each picture time up to the last that waits.
    fn write_rows(&mut self, mut psnr: impl FnMut(u64) -> Result<Option<f64>>) -> Result<()> {
        while let Some((number, bytes)) = self.waiting.pop_first() {
            for picture in self.next.unwrap_or(number)..=number {
                let (index, repeat) = (self.summary.frames, picture != number);
                let bytes = if repeat { 0 } else { bytes };
                self.log.add(&Row { index, picture, repeat, bytes, psnr_y: psnr(picture)? })?;
                self.summary.frames += 1;
                self.summary.frozen_frames += u64::from(repeat);
            }
            self.next = Some(number + 1);
        }
        Ok(())
    }

    /// Writes the rows with their PSNR. Returns its mean over all, and over the pictures played.
    fn measure(&mut self, reference: PathBuf, tape: Tape) -> Result<(f64, f64)> {
        let size = self.size.context("the first picture that arrived has no sequence header")?;
        let options = SourceOptions { looped: true, ..SourceOptions::default() };
        let mut original = Original::open(&reference, &options, size)?;
        let (mut screen, played) = (tape.play("the stream", size)?, self.waiting.clone());
        let (mut of_all, mut of_played) = (0.0, 0.0);
        self.write_rows(|number| {
            let psnr = original.psnr(number, screen.at(number)?)?;
            of_all += psnr;
            of_played += if played.contains_key(&number) { psnr } else { 0.0 };
            Ok(Some(psnr))
        })?;
        Ok((of_all / self.summary.frames as f64, of_played / played.len() as f64))
    }

    /// Declares the outputs whole, and returns a few lines for a person.
    pub fn finish(mut self, totals: ReceiveTotals) -> Result<impl fmt::Display> {
        // The stream is kept even if it cannot be measured.
        self.output.take().map(Output::commit).transpose()?;
        let psnr = self.measured.take().map(|(reference, tape)| self.measure(reference, tape));
        let psnr = psnr.transpose()?;
        self.write_rows(|_| Ok(None))?;
        let Summary { frames, frozen_frames, .. } = self.summary;
        let (pictures, ticks) = self.steps;
        let rate = (ticks > 0).then(|| pictures as f64 * TICKS_PER_SECOND / ticks as f64);
        let playable_fps = rate.map(|rate| rate * (frames - frozen_frames) as f64 / frames as f64);
        let weigh = |(fps, (_, psnr))| Distortion::from_psnr(psnr).weigh(fps);
        let summary = Summary {
            playable_fps,
            distorted_fps: playable_fps.zip(psnr).map(weigh),
            psnr_y: psnr.map(|(psnr, _)| psnr),
            totals: totals.with_repeats(frozen_frames),
            ..self.summary
        };
        self.log.finish(&summary)?;
        Ok(summary)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "received {}", self.totals)?;
        if let Some(playable) = self.playable_fps {
            let distorted = self.distorted_fps.map(|it| format!(", {it:.2} weighed by distortion"));
            writeln!(
                out,
                "  playable: {playable:.2} pictures a second{}",
                distorted.unwrap_or_default()
            )?;
        }
        if let Some(psnr) = self.psnr_y {
            writeln!(out, "  luma PSNR: {psnr:.2} dB, the mean of {} frames", self.frames)?;
        }
        writeln!(out, "  delay: B pictures add {:.0} ms", self.reordering_delay_ms)
    }
}
