//! The tables and the report of a finished experiment.

use std::path::Path;

use anyhow::{Context, Result};
use rescu_media::output::{Output, csv_text, notice, plain_table};

use super::charts::{self, Mean};
use super::experiment::Experiment;
use super::jobs::Job;
use super::statistics::Estimate;
use super::store::{Store, measure_names};
use crate::report::{Page, save_charts};

const RUNS: &str = "runs.csv";
const SUMMARY: &str = "summary.csv";
pub(super) const REPORT: &str = "report.html";
pub(super) const FILES: [&str; 3] = [RUNS, SUMMARY, REPORT];

const LABELS: [&str; 3] = ["clip", "scheme", "channel"];
/// The columns for a reader: each measure, its heading and its decimals.
const HEADLINES: [(&str, &str, usize); 6] = [
    ("psnr_y", "luma PSNR (dB)", 2),
    ("wire_kbps", "wire (kb/s)", 1),
    ("psnr_of_mean_mse_y", "by MSE (dB)", 2),
    ("ssim_y", "SSIM", 3),
    ("damaged_frames", "damaged pictures", 0),
    ("replenishments", "replenishments", 1),
];
const CAPPED: &str = "capped_frames";
/// The most rows in the report's table.
const MAX_ROWS: usize = 2000;

/// Writes everything into `folder`, and returns the main figures as text.
pub(super) fn write(
    experiment: &Experiment,
    jobs: &[Job<'_>],
    store: &Store,
    folder: &Path,
) -> Result<String> {
    let means = write_tables(experiment, jobs, store, folder)?;
    let header = [&LABELS[..], &HEADLINES.map(|(_, heading, _)| heading)].concat();
    let row = |mean: &Mean<'_>| {
        let figures = HEADLINES.map(|(name, _, decimals)| {
            mean.get(name).map(|estimate| estimate.text(decimals)).unwrap_or_default()
        });
        mean.point.labels().into_iter().chain(figures).collect()
    };
    let rows: Vec<Vec<String>> = means.iter().take(MAX_ROWS).map(row).collect();

    let charts = charts::all(experiment, &means, store);
    save_charts(&charts, &folder.join("charts"))?;
    let mut page = Page::new(&experiment.title);
    page.paragraph(&experiment.description);
    page.paragraph(&format!(
        "Runs: {}. Seeds for each figure: {}. Bars and ± are 95% intervals of the mean.",
        jobs.len(),
        experiment.seeds.len()
    ));
    if means.iter().any(|mean| mean.get(CAPPED).is_some_and(|capped| capped.mean > 0.0)) {
        let remark = "some pictures equal their source, and 100 dB for that lifts the mean PSNR: \
                      psnr_y_uncapped is the mean of the others";
        notice(remark);
        page.paragraph(&format!("Here {remark}."));
    }
    charts.iter().for_each(|chart| page.chart(chart));
    page.heading("Means");
    page.paragraph(&format!(
        "{} of {} rows. {SUMMARY} has every measure.",
        rows.len(),
        means.len()
    ));
    page.table(LABELS.len(), &header, &rows);
    page.heading("The experiment");
    page.listing(&experiment.text);
    Output::save(&folder.join(REPORT), page.to_string())?;
    Ok(plain_table(&header[..LABELS.len() + 3], &rows))
}

/// Writes a row for each run and one for each point, holding one point's runs at a time.
fn write_tables<'a>(
    experiment: &Experiment,
    jobs: &[Job<'a>],
    store: &Store,
    folder: &Path,
) -> Result<Vec<Mean<'a>>> {
    let names = measure_names()?;
    let mut flags: Vec<_> = experiment.entries().map(|entry| entry.flag.as_str()).collect();
    flags.sort_unstable();
    flags.dedup();
    let front = || {
        let settings = flags.iter().map(|flag| format!("set_{}", flag.replace('-', "_")));
        LABELS.map(String::from).into_iter().chain(settings)
    };
    let create = |name| Output::create(&folder.join(name)).map(csv::Writer::from_writer);
    let (mut runs, mut summary) = (create(RUNS)?, create(SUMMARY)?);
    runs.write_record(front().chain(["seed".into()]).chain(names.clone()))?;
    let with_intervals = names.iter().flat_map(|name| [name.clone(), format!("{name}_ci95")]);
    summary.write_record(front().chain(["seeds".into()]).chain(with_intervals))?;

    let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let mut means = Vec::new();
    for jobs in jobs.chunks(experiment.seeds.len()) {
        let point = jobs[0].point;
        let front = |last: u64| {
            let values =
                flags.iter().map(|flag| point.setting(flag).map_or("", |set| set.value).to_owned());
            let cells = point.labels().into_iter().chain(values);
            cells.map(|cell| csv_text(&cell).into_owned()).chain([last.to_string()])
        };
        let mut samples = vec![Vec::new(); names.len()];
        for job in jobs {
            let record =
                store.load(job.key).with_context(|| format!("the result of {job} is gone"))?;
            let values = names.iter().map(|name| record.summary.get(name).copied().flatten());
            samples.iter_mut().zip(values.clone()).for_each(|(sample, value)| sample.extend(value));
            runs.write_record(front(job.seed).chain(values.map(number)))?;
        }
        let estimates: Vec<_> = samples.iter().map(|sample| Estimate::of(sample)).collect();
        let cells = estimates.iter().flat_map(|e| [e.map(|e| e.mean), e.and_then(|e| e.margin)]);
        summary.write_record(front(jobs.len() as u64).chain(cells.map(number)))?;

        let is_shown = |name: &String| {
            let mut plotted = experiment.plots.iter().flat_map(|plot| [&plot.x, &plot.y]);
            HEADLINES.iter().any(|(headline, ..)| headline == name)
                || name == CAPPED
                || plotted.any(|axis| axis == name)
        };
        let shown = names.iter().zip(estimates).filter(|(name, _)| is_shown(name));
        means.push(Mean {
            point,
            first_run: jobs[0].key,
            estimates: shown
                .filter_map(|(name, estimate)| Some((name.clone(), estimate?)))
                .collect(),
        });
    }
    for table in [runs, summary] {
        table.into_inner().map_err(csv::IntoInnerError::into_error)?.commit()?;
    }
    Ok(means)
}
