//! The charts of an experiment.

use std::collections::HashMap;

use rescu_media::text::{Units, parse_probability};

use super::experiment::{Experiment, Plot};
use super::grid::{Point, join};
use super::statistics::Estimate;
use super::store::{Key, Store};
use crate::report::{Axis, Chart, Series, psnr_over_time};

/// The most charts for one pair of axes, and the most curves over time in one chart.
const MAX_CHARTS: usize = 30;
const MAX_CURVES: usize = 6;
/// The settings that move a scheme along its curve of quality against rate.
const RATE_FLAGS: [&str; 3] = ["quant", "bitrate", "conditional-replenishment"];

/// A point's means over the seeds.
pub(super) struct Mean<'a> {
    pub point: &'a Point<'a>,
    pub first_run: Key,
    /// Only the measures that the report shows.
    pub estimates: Vec<(String, Estimate)>,
}

impl Mean<'_> {
    pub fn get(&self, measure: &str) -> Option<Estimate> {
        let found = self.estimates.iter().find(|(name, _)| name == measure);
        found.map(|&(_, estimate)| estimate)
    }
}

/// The charts that the file asks for, or else those that suit it; then quality over time.
pub(super) fn all(experiment: &Experiment, means: &[Mean<'_>], store: &Store) -> Vec<Chart> {
    let plotted: Vec<_> = match &experiment.plots[..] {
        [] => usual_charts(experiment, means),
        asked => asked.iter().flat_map(|plot| charts(plot, means)).collect(),
    };
    plotted.into_iter().chain(over_time(means, store)).collect()
}

/// Quality and rate against the channels, or else against whatever varies; then against each other.
fn usual_charts(experiment: &Experiment, means: &[Mean<'_>]) -> Vec<Chart> {
    let varying = |is_channel| {
        let entries = experiment.entries().filter(move |entry| entry.is_channel == is_channel);
        let flags = entries.filter(|entry| entry.values.len() > 1).map(|entry| entry.flag.as_str());
        flags.filter(|flag| !RATE_FLAGS.contains(flag))
    };
    let mut xs: Vec<_> = varying(true).collect();
    xs.extend((experiment.channels.len() > 1).then_some("channel"));
    if xs.is_empty() {
        xs.extend(varying(false));
    }
    let plot = |x: &str, y: &str| Plot { x: x.into(), y: y.into() };
    let pairs = group(xs, |x| x.to_string()).into_iter();
    let pairs = pairs.flat_map(|(x, _)| [plot(&x, "psnr_y"), plot(&x, "wire_kbps")]);
    let clips = group(means, |mean| mean.point.clip_label()).into_iter();
    let free = clips.filter(|(_, means)| !is_rate_held(means)).flat_map(|(_, means)| means);
    let against_rate = charts(&plot("wire_kbps", "psnr_y"), free);
    pairs.flat_map(|plot| charts(&plot, means)).chain(against_rate).collect()
}

/// Whether all were held to one bit rate, so that what differences there are in rate are noise.
fn is_rate_held(means: &[&Mean<'_>]) -> bool {
    let rate = |mean: &Mean<'_>| number("bitrate", mean.point.setting("bitrate")?.value);
    means.iter().all(|mean| rate(mean).is_some() && rate(mean) == rate(means[0]))
}

/// Gathers the items that share a label, in the order that labels first appear.
fn group<T>(
    items: impl IntoIterator<Item = T>,
    label: impl Fn(&T) -> String,
) -> Vec<(String, Vec<T>)> {
    let mut places = HashMap::new();
    let mut groups: Vec<(String, Vec<T>)> = Vec::new();
    for item in items {
        let place = *places.entry(label(&item)).or_insert_with_key(|label| {
            groups.push((label.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(item);
    }
    groups
}

/// Where a point goes: which chart, which series, and at what `x`.
struct Place {
    chart: String,
    series: String,
    x: f64,
}

fn place(x: &str, mean: &Mean<'_>) -> Option<Place> {
    let point = mean.point;
    let others = |flag: &str| flag != x;
    let setting = point.setting(x);
    if x == "channel" || setting.is_some_and(|setting| setting.entry.is_channel) {
        // Channels that each fix the setting make one curve together.
        let named = setting.is_some_and(|setting| setting.varies());
        return Some(Place {
            chart: point.clip_label(),
            series: join([point.scheme_label(others), point.channel_label(named, others)]),
            x: setting.map_or(Some(point.channel.number as f64), |set| number(x, set.value))?,
        });
    }
    let has_curve = |flag: &&str| point.setting(flag).is_some_and(|setting| setting.varies());
    let along = RATE_FLAGS.into_iter().find(has_curve);
    let (series, x) = match setting {
        Some(setting) => (point.scheme_label(others), number(x, setting.value)?),
        None => {
            let apart = |flag: &str| along.is_some_and(|along| along != flag);
            (point.scheme_label(apart), mean.get(x)?.mean)
        }
    };
    let chart = join([point.clip_label(), point.channel_label(true, |_| true)]);
    Some(Place { chart, series, x })
}

fn number(flag: &str, value: &str) -> Option<f64> {
    match flag {
        "loss" | "feedback-loss" => parse_probability(value).ok().map(|share| 100.0 * share),
        "bitrate" | "bandwidth" => Units::KBPS.parse(value).ok(),
        // A plain number is one in any unit.
        _ => Units::MILLISECONDS.parse(value).ok(),
    }
}

/// What a title calls a setting or measure, and its axis.
fn axis(name: &str) -> (String, Axis) {
    let (words, unit) = match name {
        "psnr_y" => ("luma PSNR", " (dB)"),
        "psnr_of_mean_mse_y" => ("luma PSNR by MSE", " (dB)"),
        "wire_kbps" => ("wire rate", " (kb/s)"),
        "ptdd" => ("PTDD", ""),
        "rtt" => ("round trip", " (ms)"),
        "channel" => (name, " (in the order of the file)"),
        "loss" | "feedback-loss" => (name, " (%)"),
        "jitter" | "queue" | "playout-delay" => (name, " (ms)"),
        "bitrate" | "bandwidth" => (name, " (kb/s)"),
        _ => (name, ""),
    };
    let words = words.replace('_', " ");
    let axis = Axis::new(format!("{words}{unit}"));
    (words, axis)
}

fn charts<'a>(plot: &Plot, means: impl IntoIterator<Item = &'a Mean<'a>>) -> Vec<Chart> {
    let placed =
        means.into_iter().filter_map(|mean| Some((place(&plot.x, mean)?, mean.get(&plot.y)?)));
    let ((x_name, x), (y_name, y)) = (axis(&plot.x), axis(&plot.y));
    // From zero, a rate that was held looks level.
    let y = if plot.y == "wire_kbps" { y.with_zero() } else { y };
    let series = |(name, mut points): (String, Vec<(Place, Estimate)>)| {
        points.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
        Series::points(name, points.iter().map(|(place, y)| (place.x, y.mean)))
            .with_errors(points.iter().map(|(_, y)| y.margin.unwrap_or(0.0)))
    };
    let chart = |(subject, points): (String, Vec<(Place, Estimate)>)| {
        let curves = group(points, |(place, _)| place.series.clone());
        Chart::new(format!("{subject}: {y_name} against {x_name}"), x.clone(), y.clone())
            .with_all(curves.into_iter().map(series))
    };
    let subjects = group(placed, |(place, _)| place.chart.clone());
    subjects.into_iter().take(MAX_CHARTS).map(chart).collect()
}

/// For each clip, on the channel that damaged most: each scheme's first run at its best setting.
fn over_time(means: &[Mean<'_>], store: &Store) -> Vec<Chart> {
    let value = |mean: &Mean<'_>, measure| mean.get(measure).map_or(0.0, |estimate| estimate.mean);
    let damage =
        |means: &[&Mean<'_>]| means.iter().map(|mean| value(mean, "damaged_frames")).sum::<f64>();
    let curve = |(_, means): (String, Vec<&Mean<'_>>)| {
        let best = means.iter().max_by(|a, b| value(a, "psnr_y").total_cmp(&value(b, "psnr_y")))?;
        let record = store.load(best.first_run)?;
        let interval = (*record.summary.get("seconds")?)? / record.curve.len() as f64;
        let times = (0u32..).map(|index| f64::from(index) * interval);
        Some(Series::line(best.point.scheme_label(|_| true), times.zip(record.curve)))
    };
    let chart = |(clip, means): (String, Vec<&Mean<'_>>)| {
        let channels = group(means, |mean| mean.point.channel_label(true, |_| true));
        let (channel, means) =
            channels.into_iter().max_by(|a, b| damage(&a.1).total_cmp(&damage(&b.1)))?;
        let schemes = group(means, |mean| mean.point.scheme_label(|_| false));
        let title = format!("{}: the first seed over time", join([clip, channel]));
        Some(
            psnr_over_time(&title).with_all(schemes.into_iter().take(MAX_CURVES).filter_map(curve)),
        )
    };
    let clips = group(means, |mean| mean.point.clip_label());
    clips.into_iter().take(MAX_CHARTS).filter_map(chart).collect()
}
