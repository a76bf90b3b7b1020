//! The report on one source sent through one channel, under one scheme or several.

use std::fmt;

use anyhow::Result;

use super::axis::Axis;
use super::chart::Chart;
use super::comparison::Comparison;
use super::page::Page;
use super::series::Series;
use super::stepper;
use super::stills::Stills;
use crate::simulate::{Frame, Outcome, PictureKind};

/// Places in the palette.
const ORANGE: usize = 1;
const GREEN: usize = 2;
const PURPLE: usize = 3;
const GOLD: usize = 4;
const TEAL: usize = 5;
const PINK: usize = 6;
const GREY: usize = 7;

/// A finished simulation. In a list of them, the first is the subject and the others its rivals.
pub struct Run {
    /// What the report calls it.
    pub name: String,
    /// What was measured.
    pub outcome: Outcome,
    /// The pictures kept for the stepper.
    pub stills: Option<Stills>,
}

impl fmt::Display for Run {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}\n{}", self.name, self.outcome.summary)
    }
}

fn over_time(title: &str, y: Axis) -> Chart {
    Chart::new(title, Axis::new("time (s)"), y)
}

/// An empty chart for luma PSNR against time in seconds.
pub fn psnr_over_time(title: &str) -> Chart {
    over_time(title, Axis::new("luma PSNR (dB)"))
}

fn curve(frames: &[Frame], measure: impl Fn(&Frame) -> Option<f64>) -> Vec<(f64, f64)> {
    let point = |frame: &Frame| Some((frame.time, measure(frame)?));
    frames.iter().filter_map(point).collect()
}

fn overlay(runs: &[Run], measure: fn(&Frame) -> f64) -> impl Iterator<Item = Series> {
    let points = move |run: &Run| curve(&run.outcome.frames, |frame| Some(measure(frame)));
    runs.iter().map(move |run| Series::line(&run.name, points(run)))
}

/// A row of ticks at the pictures where `happened`, unless there are none.
fn events(
    frames: &[Frame],
    name: &str,
    colour: usize,
    happened: fn(&Frame) -> bool,
) -> Option<Series> {
    let times = frames.iter().filter(|frame| happened(frame));
    let mut times = times.map(|frame| frame.time).peekable();
    times.peek()?;
    Some(Series::events(name, times).with_colour(colour))
}

fn quality(runs: &[Run]) -> Chart {
    let frames = &runs[0].outcome.frames;
    let sent = Series::line(
        format!("{} as sent", runs[0].name),
        curve(frames, |frame| Some(frame.psnr_y_sent)),
    );
    let rows = [
        events(frames, "lost", PINK, |f| f.packets_lost > 0),
        events(frames, "late", GOLD, |f| f.packets_late > 0),
        events(frames, "repaired in time", TEAL, |f| f.repaired_in_time > 0),
        events(frames, "repaired late", GREEN, |f| f.repaired_late > 0),
        events(frames, "replenished", PURPLE, |f| f.replenishment),
    ];
    psnr_over_time("Quality over time")
        .with_all(overlay(runs, |frame| frame.psnr_y))
        .with(sent.with_colour(GREY).dashed())
        .with_all(rows.into_iter().flatten())
}

/// The rate of `bits` in each whole second or so.
fn rate(run: &Run, bits: fn(&Frame) -> u64) -> Vec<(f64, f64)> {
    let Outcome { frames, summary, .. } = &run.outcome;
    let fps = frames.len() as f64 / summary.seconds;
    let kbps = |frames: &[Frame]| {
        frames.iter().map(bits).sum::<u64>() as f64 * fps / frames.len() as f64 / 1000.0
    };
    let seconds = frames.chunks((fps.round() as usize).max(1));
    let mut points: Vec<_> = seconds.map(|part| (part[0].time, kbps(part))).collect();
    points.extend(frames.last().zip(points.last()).map(|(end, last)| (end.time, last.1)));
    points
}

fn traffic(runs: &[Run]) -> Chart {
    let wire = |run: &Run| Series::steps(&run.name, rate(run, Frame::wire_bits));
    let repair = rate(&runs[0], |f| f.parity_bits + f.retransmission_bits);
    let repair = repair.iter().any(|point| point.1 > 0.0).then(|| {
        let name = format!("{}: parity and retransmissions", runs[0].name);
        Series::steps(name, repair).with_colour(0).dashed()
    });
    over_time("Wire rate, second by second", Axis::new("kb/s").with_zero())
        .short()
        .with_all(runs.iter().map(wire))
        .with_all(repair)
}

fn quality_against_rate(runs: &[Run]) -> Chart {
    let point = |run: &Run| {
        let summary = &run.outcome.summary;
        Series::points(&run.name, [(summary.wire_kbps, summary.psnr_y)])
    };
    let x = Axis::new("wire rate (kb/s)").with_zero();
    Chart::new("Quality against rate", x, Axis::new("mean luma PSNR (dB)"))
        .short()
        .with_all(runs.iter().map(point))
}

/// What the sender chose and what it believed, if it adapted at all.
fn adaptation(frames: &[Frame]) -> Vec<Chart> {
    let choice = |f: &Frame| (f.ptdd, f.retransmission);
    let periodic = frames.iter().filter(|f| f.kind == PictureKind::Periodic);
    let mut parities: Vec<_> = periodic.map(|frame| frame.parity).collect();
    parities.dedup();
    let planned = frames.iter().any(|frame| frame.predicted_fps.is_some());
    if !planned && parities.len() < 2 && frames.iter().all(|f| choice(f) == choice(&frames[0])) {
        return Vec::new();
    }
    let steps =
        |name, measure: fn(&Frame) -> Option<f64>| Series::steps(name, curve(frames, measure));
    let chart = |title, unit| over_time(title, Axis::new(unit).with_zero()).short();
    let parity = |f: &Frame| (f.kind == PictureKind::Periodic).then_some(f.parity as f64);
    let seconds = frames.chunk_by(|a, b| a.time.floor() == b.time.floor());
    let lost = seconds.map(|part| {
        let total = |count: fn(&Frame) -> u64| part.iter().map(count).sum::<u64>() as f64;
        (part[0].time, 100.0 * total(|f| f.packets_lost) / total(Frame::packets_sent))
    });
    let left_out = |f: &Frame| f.kind == PictureKind::Dropped;
    vec![
        chart("The sender's choices", "pictures or packets")
            .with(steps("PTDD", |f| Some(f.ptdd.into())))
            .with(steps("parity for a periodic picture", parity))
            .with_all(events(frames, "retransmits", GREEN, |f| f.retransmission))
            .with_all(events(frames, "leaves out", ORANGE, left_out)),
        chart("Its quantiser", "QUANT").with(steps("QUANT", |f| f.quant.map(f64::from))),
        chart("Its estimate of loss", "%")
            .with(steps("estimate", |f| f.estimated_loss.map(|loss| 100.0 * loss)))
            .with(Series::steps("lost in that second", lost).with_colour(GREY)),
        chart("Its estimate of the round trip", "ms")
            .with(steps("estimate", |f| f.estimated_rtt_ms)),
    ]
}

/// Every chart of the report, the main one first.
pub fn simulation_charts(runs: &[Run]) -> Vec<Chart> {
    let damage = over_time("Damage", Axis::new("macroblocks").with_zero()).short();
    let damage = damage.with_all(overlay(runs, |frame| frame.damaged_macroblocks as f64));
    let mut charts = vec![quality(runs), damage, traffic(runs)];
    charts.extend((runs.len() > 1).then(|| quality_against_rate(runs)));
    charts.extend(adaptation(&runs[0].outcome.frames));
    charts
}

/// The report on sending `source`. `command` says how it was made.
pub fn simulation_page(source: &str, command: &str, runs: &[Run]) -> Result<Page> {
    let mut page = Page::new(&format!("{source} under {}", runs[0].name));
    if let Some(comparison) = Comparison::of(runs) {
        comparison.add_to(&mut page);
    }
    page.listing(command);
    let summary = &runs[0].outcome.summary;
    let repaired = summary.repaired_in_time + summary.repaired_late;
    page.figures(&[
        (format!("{:.2} dB", summary.psnr_y), "mean luma PSNR"),
        (format!("{:.2} dB", summary.psnr_of_mean_mse_y), "by mean squared error"),
        (format!("{:.1} kb/s", summary.wire_kbps), "on the wire"),
        (format!("{:.1}%", summary.loss_percent()), "of packets lost"),
        (repaired.to_string(), "packets repaired"),
        (format!("{} of {}", summary.damaged_frames, summary.frames), "pictures damaged"),
        (summary.frozen_frames.to_string(), "pictures frozen"),
        (summary.replenishments.to_string(), "replenishments"),
    ]);
    summary.capped.remark().iter().for_each(|remark| page.paragraph(remark));
    let charts = simulation_charts(runs);
    page.chart(&charts[0]);

    let stepped = runs.iter().map(|run| {
        let frames = run.outcome.frames.as_slice();
        Some((run.name.as_str(), frames, run.stills.as_ref()?))
    });
    if let Some(stepped) = stepped.collect::<Option<Vec<_>>>() {
        stepper::add(&mut page, &stepped)?;
    }
    page.heading("Details");
    charts[1..].iter().for_each(|chart| page.chart(chart));
    for run in runs {
        page.listing(&run.to_string());
    }
    Ok(page)
}
