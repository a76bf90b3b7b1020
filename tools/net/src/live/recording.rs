//! What `recv` writes: a picture and a row of measures for every picture time.

use std::fmt;
use std::path::PathBuf;

use anyhow::Result;
use rescu::{Component, FrameRate, Picture};
use rescu_media::metrics::{Capped, PsnrSummary};
use rescu_media::output::{FrameLog, notice};
use rescu_media::video::{Sink, resize, size_name};
use serde::Serialize;

use super::player::Showing;
use super::totals::ReceiveTotals;
use super::yardstick::Yardstick;

/// The outputs of one run.
pub struct Recording {
    path: Option<PathBuf>,
    frame_rate: Option<FrameRate>,
    limit: Option<u64>,
    yardstick: Option<Yardstick>,
    log: FrameLog,
    sink: Option<Sink>,
    /// The picture on the screen, and its place in the sender's input.
    last: Option<(Picture, u64)>,
    frames: u64,
    psnr: PsnrSummary,
}

/// One picture time.
#[derive(Serialize)]
struct Row {
    index: u64,
    /// The place in the sender's input.
    picture: u64,
    repeat: bool,
    concealed_macroblocks: Option<usize>,
    damaged_macroblocks: Option<usize>,
    psnr_y: Option<f64>,
    psnr_cb: Option<f64>,
    psnr_cr: Option<f64>,
}

/// A whole run.
#[derive(Serialize)]
struct Summary {
    frames: u64,
    psnr_y: Option<f64>,
    psnr_cb: Option<f64>,
    psnr_cr: Option<f64>,
    psnr_of_mean_mse_y: Option<f64>,
    #[serde(flatten)]
    capped: Capped,
    #[serde(flatten)]
    totals: ReceiveTotals,
}

impl Recording {
    /// Writes pictures to `path`, at the stream's frame rate unless one is given, and stops after
    /// `limit` of them.
    pub fn new(
        path: Option<PathBuf>,
        frame_rate: Option<FrameRate>,
        limit: Option<u64>,
        yardstick: Option<Yardstick>,
        log: FrameLog,
    ) -> Self {
        Self {
            path,
            frame_rate,
            limit,
            yardstick,
            log,
            sink: None,
            last: None,
            frames: 0,
            psnr: PsnrSummary::default(),
        }
    }

    /// Whether the limit has been reached.
    pub fn is_full(&self) -> bool {
        self.limit == Some(self.frames)
    }

    /// Adds a new picture, after the repeats of the last.
    pub fn add(&mut self, showing: &Showing) -> Result<()> {
        let mut picture = showing.picture.clone();
        let mut place = showing.place().unwrap_or(0);
        if let Some((last, last_place)) = self.last.take() {
            let repeats = showing.repeats_before;
            place = showing.place().unwrap_or(last_place + repeats + 1);
            // A repeat stands for a picture that was lost, or else for a pause in the input.
            let lost = place.saturating_sub(last_place + 1);
            for repeat in 1..=repeats {
                let carried = showing.carried.iter().take(repeat as usize).next_back();
                let stand_in = carried.filter(|it| it.size() == last.size()).unwrap_or(&last);
                self.write(stand_in, last_place + repeat.min(lost), None)?;
            }
            if picture.size() != last.size() {
                let (new, old) = (size_name(picture.size()), size_name(last.size()));
                notice(format_args!("the stream is now {new}: scaling it to {old}"));
                picture = resize(&picture, last.size())?;
            }
        } else if let Some(path) = &self.path {
            let frame_rate = self.frame_rate.unwrap_or(showing.frame_rate);
            self.sink = Some(Sink::create(path, picture.size(), frame_rate)?);
        }
        self.write(&picture, place, Some(showing))?;
        self.last = Some((picture, place));
        Ok(())
    }

    fn write(&mut self, picture: &Picture, place: u64, new: Option<&Showing>) -> Result<()> {
        if self.is_full() {
            return Ok(());
        }
        if let Some(sink) = &mut self.sink {
            sink.write(picture)?;
        }
        let yardstick = self.yardstick.as_mut();
        let quality = yardstick.map(|yardstick| yardstick.measure(place, picture));
        let quality = quality.transpose()?;
        quality.iter().for_each(|quality| self.psnr.add(quality));
        self.frames += 1;
        self.log.add(&Row {
            index: self.frames - 1,
            picture: place,
            repeat: new.is_none(),
            concealed_macroblocks: new.map(|showing| showing.concealed),
            damaged_macroblocks: new.map(|showing| showing.damaged),
            psnr_y: quality.map(|quality| quality.psnr_y),
            psnr_cb: quality.map(|quality| quality.psnr_cb),
            psnr_cr: quality.map(|quality| quality.psnr_cr),
        })
    }

    /// Declares the outputs whole, and returns a few lines for a person.
    pub fn finish(self, totals: ReceiveTotals) -> Result<impl fmt::Display> {
        let mean = |component| (self.psnr.frames() > 0).then(|| self.psnr.mean(component));
        let [psnr_y, psnr_cb, psnr_cr] = Component::ALL.map(mean);
        let summary = Summary {
            frames: self.frames,
            psnr_y,
            psnr_cb,
            psnr_cr,
            psnr_of_mean_mse_y: psnr_y.map(|_| self.psnr.of_mean_mse(Component::Y)),
            capped: self.psnr.capped(),
            totals,
        };
        self.sink.map(Sink::finish).transpose()?;
        self.log.finish(&summary)?;
        Ok(summary)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "received {}", self.totals)?;
        if let (Some(mean), Some(of_mse)) = (self.psnr_y, self.psnr_of_mean_mse_y) {
            writeln!(
                out,
                "  luma PSNR: {mean:.2} dB, the mean of {} frames; {of_mse:.2} by mean squared error",
                self.frames
            )?;
        }
        self.capped.remark().map_or(Ok(()), |remark| writeln!(out, "  {remark}"))
    }
}
