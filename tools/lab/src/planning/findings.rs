//! The results of a planning command, as text, JSON, CSV and a chart.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::report::{Axis, Chart, Series};

/// The key under which a [`Record`] has its name.
const NAME: &str = "name";

/// The key under which a [`Record`] says why it holds no plan.
const ERROR: &str = "error";

/// One row of results: named values in a fixed order, each with its readable form.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Record(Vec<(&'static str, Value, String)>);

impl Record {
    /// A row that stands for `name` in tables and charts.
    pub fn named(name: impl Display) -> Self {
        Self::default().text(NAME, name)
    }

    /// A row that says why `name` has no plan.
    pub fn failed(name: impl Display, error: impl Display) -> Self {
        Self::named(name).text(ERROR, error)
    }

    /// Adds a value, and how to show it. A number that is not finite becomes JSON's `null`.
    pub fn with(mut self, key: &'static str, value: impl Into<Value>, shown: impl Display) -> Self {
        self.0.push((key, value.into(), shown.to_string()));
        self
    }

    /// Adds a value that is text.
    pub fn text(self, key: &'static str, text: impl Display) -> Self {
        self.with(key, text.to_string(), text)
    }

    /// Adds a whole number.
    pub fn count(self, key: &'static str, count: usize) -> Self {
        self.with(key, count, count)
    }

    /// Adds a number that is shown with so many decimals.
    pub fn number(self, key: &'static str, value: f64, decimals: usize) -> Self {
        self.with(key, value, format_args!("{value:.decimals$}"))
    }

    /// Adds the values of `other`.
    pub fn and(mut self, other: &Self) -> Self {
        self.0.extend_from_slice(&other.0);
        self
    }

    fn get(&self, key: &str) -> Option<(&Value, &str)> {
        let (_, value, shown) = self.0.iter().find(|(other, ..)| *other == key)?;
        Some((value, shown))
    }

    fn shown(&self, key: &str) -> &str {
        self.get(key).map_or("", |(_, shown)| shown)
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value, _)| (key, value)))
    }
}

/// What was found at one loss rate.
#[derive(Clone, Debug, Default)]
pub struct Point {
    /// The loss rate.
    pub loss: f64,
    /// The advice, then the plans that it is compared with.
    pub plans: Vec<Record>,
    /// The advice, played through a channel.
    pub checks: Vec<Record>,
    /// A command that tries the advice out.
    pub command: Option<String>,
}

impl Point {
    /// Why there is no advice.
    pub fn error(&self) -> Option<&str> {
        Some(self.plans.first()?.get(ERROR)?.1)
    }

    fn with_loss(&self, record: &Record) -> Record {
        Record::default().with("loss", self.loss, self.loss as f32).and(record)
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Flat<'a> {
            loss: f64,
            #[serde(flatten)]
            advice: Option<&'a Record>,
            #[serde(skip_serializing_if = "Option::is_none")]
            command: Option<&'a str>,
            alternatives: &'a [Record],
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            check: &'a [Record],
        }
        let (advice, alternatives) = (self.plans.first(), self.plans.get(1..).unwrap_or_default());
        Flat {
            loss: self.loss,
            advice,
            command: self.command.as_deref(),
            alternatives,
            check: &self.checks,
        }
        .serialize(serializer)
    }
}

/// The value by which a command's plans are compared.
#[derive(Clone, Copy, Debug)]
pub struct Metric {
    /// Its key in each plan's [`Record`].
    pub key: &'static str,
    /// Its name on a chart.
    pub label: &'static str,
    /// Whether it spans orders of magnitude.
    pub logarithmic: bool,
}

/// All that a planning command found. Its [`Display`] is the readable result.
#[derive(Clone, Debug)]
pub struct Findings {
    /// What was planned for.
    pub heading: String,
    /// What the plans compete on.
    pub metric: Metric,
    /// One for each loss rate.
    pub points: Vec<Point>,
}

impl Findings {
    /// The one point's object, or for several loss rates `{"points": [..]}`.
    pub fn json(&self) -> Result<String> {
        let text = match &self.points[..] {
            [point] => serde_json::to_string_pretty(point),
            points => serde_json::to_string_pretty(&std::collections::BTreeMap::from([(
                "points", points,
            )])),
        };
        Ok(text? + "\n")
    }

    /// One row for each plan at each loss rate.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let rows = self.rows(|point| &point.plans);
        let keys = keys(&rows);
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&keys)?;
        for row in &rows {
            writer.write_record(keys.iter().map(|key| match row.get(key) {
                Some((Value::Number(number), _)) => number.to_string(),
                _ => row.shown(key).to_owned(),
            }))?;
        }
        Ok(writer.into_inner()?)
    }

    /// The metric against the loss rate, with one line for each name.
    pub fn chart(&self) -> Chart {
        let Metric { key, label, logarithmic } = self.metric;
        let rows = self.rows(|point| &point.plans);
        let series = distinct(rows.iter().map(|row| row.shown(NAME))).into_iter().map(|name| {
            let points = rows.iter().filter(|row| row.shown(NAME) == name);
            let number = |row: &Record, key| row.get(key)?.0.as_f64();
            Series::points(
                name,
                points.filter_map(|row| Some((100.0 * number(row, "loss")?, number(row, key)?))),
            )
        });
        let y = if logarithmic { Axis::new(label).log() } else { Axis::new(label).with_zero() };
        Chart::new(format!("Predicted {label}"), Axis::new("packet loss (%)"), y).with_all(series)
    }

    fn rows(&self, of: impl Fn(&Point) -> &Vec<Record>) -> Vec<Record> {
        self.points
            .iter()
            .flat_map(|point| of(point).iter().map(|record| point.with_loss(record)))
            .collect()
    }
}

impl Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.heading)?;
        write_table(f, &self.rows(|point| &point.plans))?;
        let checks = self.rows(|point| &point.checks);
        if !checks.is_empty() {
            writeln!(
                f,
                "\nThe advice, played through the simulator's channel (margin: 95% confidence):\n"
            )?;
            write_table(f, &checks)?;
        }
        let commands: Vec<_> =
            self.points.iter().filter_map(|point| point.command.as_deref()).collect();
        if !commands.is_empty() {
            writeln!(f, "\nTo try the advice:\n\n{}", commands.join("\n"))?;
        }
        Ok(())
    }
}

fn distinct<'a>(items: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::HashSet::new();
    items.filter(|&item| seen.insert(item)).collect()
}

fn keys(rows: &[Record]) -> Vec<&'static str> {
    distinct(rows.iter().flat_map(|row| row.0.iter().map(|(key, ..)| *key)))
}

/// Aligned columns, with numbers to the right. An error takes the place of its row's values.
fn write_table(f: &mut fmt::Formatter<'_>, rows: &[Record]) -> fmt::Result {
    let columns = keys(rows).into_iter().filter(|&key| key != ERROR).map(|key| {
        let width =
            rows.iter().map(|row| row.shown(key).chars().count()).fold(key.len(), usize::max);
        let numeric = rows
            .iter()
            .filter_map(|row| row.get(key))
            .all(|(value, _)| value.is_number() || value.is_null());
        (key, width, numeric && key != "loss")
    });
    let columns: Vec<_> = columns.collect();
    let header = columns.iter().fold(Record::default(), |header, &(key, ..)| header.text(key, key));
    for row in [&header].into_iter().chain(rows) {
        let error = row.shown(ERROR);
        let cells = columns.iter().filter(|(key, ..)| error.is_empty() || row.get(key).is_some());
        let cells = cells.map(|&(key, width, numeric)| match row.shown(key) {
            shown if numeric => format!("{shown:>width$}  "),
            shown => format!("{shown:width$}  "),
        });
        writeln!(f, "{}", (cells.collect::<String>() + error).trim_end())?;
    }
    Ok(())
}
