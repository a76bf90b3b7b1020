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

use super::spool::Spool;
use super::totals::ReceiveTotals;

/// How many coded pictures wait for an output that blocks. A Receiver can let go of so many at once.
const BACKLOG: usize = 2048;
const TICKS_PER_SECOND: f64 = 90_000.0;

/// The outputs of one run.
pub struct Taping {
    output: Option<Output>,
    limit: Option<u64>,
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

    fn add(&mut self, picture: &Playable) -> Result<()> {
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

/// A [`Taping`] behind a thread of its own. If it falls behind, what it gets can still be played.
pub struct TapingSpool {
    spool: Spool<Playable, Taping>,
    /// The number from which pictures can be played. `None` after one has been dropped.
    sound_from: Option<u64>,
}

impl TapingSpool {
    /// Starts the thread.
    pub fn start(mut taping: Taping) -> Self {
        let spool = Spool::start(BACKLOG, move |pictures| {
            let limit = taping.limit.map_or(usize::MAX, |limit| limit as usize);
            pictures.take(limit).try_for_each(|picture| taping.add(&picture))?;
            Ok(taping)
        });
        Self { spool: spool.of("pictures, and any that predict from them,"), sound_from: Some(0) }
    }

    /// Queues a picture, unless the queue is full or has dropped a reference of it.
    pub fn offer(&mut self, picture: Playable) {
        let (number, kind, dropped) = (picture.number.get(), picture.kind, self.spool.dropped());
        if kind == Kind::I {
            // The B pictures that are shown before it may predict from the one that was dropped.
            self.sound_from = Some(if self.sound_from.is_some() { 0 } else { number });
        }
        if self.sound_from.is_some_and(|from| number >= from) {
            self.spool.offer(picture);
        }
        self.sound_from =
            self.sound_from.filter(|_| kind == Kind::B || self.spool.dropped() == dropped);
    }

    /// Whether the output has failed, or wants no more.
    pub fn has_stopped(&self) -> bool {
        self.spool.has_stopped()
    }

    /// Waits for the pictures to be written.
    pub fn finish(self) -> Result<Taping> {
        self.spool.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use rescu::{Receiver, ReceiverConfig, Scheme, Sender, StoredConfig};

    use super::*;

    #[test]
    fn an_output_that_falls_behind_still_gets_only_what_can_be_played() -> Result<()> {
        let stream = include_bytes!("../../../../testdata/open-gops.m2v");
        let mut sender = Sender::stored(StoredConfig::new(Scheme::None))?;
        let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
        let end = std::time::Duration::from_secs(60);
        for group in Splitter::new(&stream[..]) {
            sender.handle_group(Default::default(), &group?)?;
        }
        while let Some(packet) = sender.poll_transmit(end) {
            receiver.handle_packet(end, &packet.data);
        }
        let mut pictures = std::iter::from_fn(|| receiver.poll_playable(end));

        let ((release, blocked), (tell, told)) = (mpsc::channel(), mpsc::channel());
        let spool = Spool::<Playable, _>::start(4, move |pictures| {
            blocked.recv()?;
            pictures.into_iter().try_for_each(|picture| tell.send(picture.number.get()))?;
            Taping::new(None, None, None, FrameLog::create(None, None)?)
        });
        let mut spool = TapingSpool { spool, sound_from: Some(0) };
        // In coding order: I0 P3 B1 B2, then P6, which finds the queue full.
        pictures.by_ref().take(5).for_each(|picture| spool.offer(picture));
        release.send(())?;
        assert_eq!(told.iter().take(4).collect::<Vec<_>>(), [0, 3, 1, 2]);
        // B4 B5 I9 B7 B8 P12 B10 B11.
        pictures.take(8).for_each(|picture| spool.offer(picture));
        spool.finish()?;
        assert_eq!(told.iter().collect::<Vec<_>>(), [9, 12, 10, 11]);
        Ok(())
    }
}
