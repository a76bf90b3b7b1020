//! What every planner shares: the loss rates to plan for, the check, and the outputs.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;
use rescu::plan::{Loss, PlanError};
use rescu_lab::planning::check::{Measurement, Setup};
use rescu_lab::planning::{Findings, Metric, Point, Record};
use rescu_media::flags::{Threads, Usage, values};
use rescu_media::output::{Output, print_summary, refuse_overwrite};
use rescu_media::text::parse_probability;
use rescu_net::trace::read_loss_trace;

/// The most loss rates in one run.
const MAX_RATES: usize = 1001;

/// The loss rates to plan for, and what to do with the plans.
#[derive(clap::Args)]
pub struct StudyArgs {
    /// The share of packets lost: 0.02 or 2%. A list (1%,2%,5%) or a range (1%..4%, or 1%..4%:0.5%
    /// with its step) gives a plan for each
    #[arg(long, value_name = "P", value_parser = loss_rates, help_heading = "Network")]
    loss: Rates,
    /// The mean number of packets lost in a row [default: independent losses]
    #[arg(long, value_name = "B", value_parser = values::packets, help_heading = "Network")]
    burst: Option<f64>,

    /// Play the advice through the simulator's channel, on this network and on others near it
    #[arg(long, help_heading = "Check")]
    check: bool,
    /// Also play it through these losses: one line a packet, 1 if it is lost
    #[arg(long, value_name = "FILE", requires = "check", help_heading = "Check")]
    loss_trace: Option<PathBuf>,
    /// The value that marks a lost packet there [default: what its header says, else 1]
    #[arg(long, value_name = "0|1", value_parser = values::is_one, requires = "loss_trace", help_heading = "Check")]
    lost_value: Option<bool>,
    /// Fixes every random choice
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Check")]
    seed: u64,

    /// Write the plans and the check as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    json: Option<PathBuf>,
    /// Write the plans as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,
    /// Draw the plans against the loss rate, as SVG
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    chart: Option<PathBuf>,

    #[command(flatten)]
    pub threads: Threads,
}

#[derive(Clone, Debug, PartialEq)]
struct Rates(Vec<f64>);

fn loss_rates(text: &str) -> Result<Rates> {
    let rates = if let Some((from, rest)) = text.split_once("..").or_else(|| text.split_once(':')) {
        let (to, step) = rest.split_once(':').map_or((rest, None), |(to, step)| (to, Some(step)));
        let (from, to) = (parse_probability(from)?, parse_probability(to)?);
        ensure!(from < to, "a range goes from a lower loss rate to a higher one");
        let step = step.map_or(Ok((to - from) / 10.0), parse_probability)?;
        let steps =
            (0..=MAX_RATES).map(|index| ((from + index as f64 * step) * 1e12).round() / 1e12);
        steps.take_while(|&rate| rate <= to + 1e-12).collect()
    } else if let Ok(rate) = values::loss(text) {
        vec![rate]
    } else {
        text.split(',').map(values::loss).collect::<Result<_>>()?
    };
    ensure!(rates.len() <= MAX_RATES, "that is more than {MAX_RATES} loss rates");
    Ok(Rates(rates))
}

impl StudyArgs {
    /// Checks the flags and the outputs' names, before any long work.
    pub fn prepare<'a>(&'a self, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Study<'a>> {
        refuse_overwrite(inputs.into_iter().chain(self.loss_trace.as_deref()), self.outputs())?;
        let extension = self.chart.as_deref().and_then(Path::extension);
        if extension.is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            bail!(Usage("--chart draws SVG: give it a name that ends in .svg".into()));
        }
        let loss =
            |&rate| self.burst.map_or(Loss::independent(rate), |burst| Loss::bursty(rate, burst));
        let trace = self
            .loss_trace
            .as_deref()
            .map(|path| read_loss_trace(path, self.lost_value))
            .transpose()?;
        Ok(Study {
            args: self,
            losses: self.loss.0.iter().map(loss).collect::<Result<_, _>>().map_err(usage)?,
            check: self.check.then_some(Setup { seed: self.seed, trace }),
        })
    }

    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.json, &self.csv, &self.chart].into_iter().flatten()
    }
}

/// A run of one planner over the loss rates.
pub struct Study<'a> {
    args: &'a StudyArgs,
    losses: Vec<Loss>,
    /// How to check the advice, if that was asked for.
    pub check: Option<Setup>,
}

impl Study<'_> {
    /// Makes a `point` for each loss rate and writes the results. It fails if none has advice.
    pub fn run(
        &self,
        heading: String,
        metric: Metric,
        point: impl Fn(Loss) -> Result<Point> + Sync,
    ) -> Result<()> {
        let point = |&loss: &Loss| Ok(Point { loss: loss.rate(), ..point(loss)? });
        let points = self
            .args
            .threads
            .pool()?
            .install(|| self.losses.par_iter().map(point).collect::<Vec<Result<_>>>());
        let points: Vec<_> = points.into_iter().collect::<Result<_>>()?;
        if let Some(errors) = points.iter().map(Point::error).collect::<Option<Vec<_>>>() {
            bail!("at a loss rate of {}, {}", points[0].loss, errors[0]);
        }
        let findings = Findings { heading, metric, points };
        if let Some(path) = &self.args.json {
            Output::save(path, findings.json()?)?;
        }
        if let Some(path) = &self.args.csv {
            Output::save(path, findings.csv()?)?;
        }
        if let Some(path) = &self.args.chart {
            Output::save(path, findings.chart().to_string())?;
        }
        print_summary(findings, self.args.outputs())
    }
}

/// An error in the flags.
pub fn usage(error: impl Display) -> anyhow::Error {
    Usage(error.to_string()).into()
}

/// The row for a plan. One that does not fit gets a row that says so; any other error is passed on.
pub fn row<T>(
    name: impl Display,
    plan: &Result<T, PlanError>,
    describe: impl FnOnce(Record, &T) -> Record,
) -> Result<Record> {
    match plan {
        Ok(plan) => Ok(describe(Record::named(name), plan)),
        Err(error @ PlanError::Capacity { .. }) => Ok(Record::failed(name, error)),
        Err(error) => Err(error.clone().into()),
    }
}

/// The row for a measurement, beside the prediction. `show` adds a value to a row.
pub fn check_row(
    predicted: f64,
    measurement: Measurement,
    show: fn(Record, &'static str, f64) -> Record,
) -> Record {
    let Measurement { scenario, mean, margin } = measurement;
    let values = [("predicted", predicted), ("measured", mean), ("margin", margin)];
    values.into_iter().fold(Record::default().text("scenario", scenario), |row, (key, value)| {
        show(row, key, value)
    })
}

/// `word` as a POSIX shell reads it back.
pub fn quoted(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "_-./%+".contains(c)) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loss_is_a_rate_a_list_or_a_range() {
        assert_eq!(loss_rates("2%").unwrap().0, [0.02]);
        assert_eq!(loss_rates("0,02").unwrap().0, [0.02]);
        assert_eq!(loss_rates("1%,0.05").unwrap().0, [0.01, 0.05]);
        assert_eq!(loss_rates("1%..2.5%:0.5%").unwrap().0, [0.01, 0.015, 0.02, 0.025]);
        assert_eq!(loss_rates("0.1:0.3:0.1").unwrap().0, [0.1, 0.2, 0.3]);
        assert_eq!(loss_rates("0..1").unwrap().0.len(), 11);
        for wrong in ["4%..1%", "0..1:0", "0..2", "1%,x", ""] {
            assert!(loss_rates(wrong).is_err(), "{wrong}");
        }
    }
}
