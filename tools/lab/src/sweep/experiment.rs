//! The experiment file.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow, ensure};
use rescu_media::text::read_text;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Spanned, Value};

use super::store::measure_names;

const VERSION: i64 = 1;
const MAX_FILE_BYTES: usize = 1 << 20;
/// The most runs in one experiment.
pub(super) const MAX_RUNS: usize = 100_000;

type Table = Spanned<BTreeMap<String, Spanned<Value>>>;

#[derive(Deserialize)]
struct Preamble {
    version: Option<Spanned<i64>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: i64,
    title: Option<String>,
    description: String,
    seeds: Option<Spanned<Value>>,
    clips: Vec<Spanned<String>>,
    settings: Option<Table>,
    clip: Vec<Table>,
    scheme: Vec<Table>,
    channel: Vec<Table>,
    chart: Vec<Spanned<Plot>>,
}

/// A chart that the file asks for: a measure against a setting, a measure or `channel`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Plot {
    pub x: String,
    pub y: String,
}

/// One flag, with each value that it is to take.
#[derive(Debug)]
pub(super) struct Entry {
    pub flag: String,
    /// As they would be typed. `true` is the bare flag, and `false` leaves it out.
    pub values: Vec<String>,
    pub line: usize,
    /// Whether it describes the network rather than what is sent over it.
    pub is_channel: bool,
}

/// A table of settings: the common ones, or one clip, scheme or channel.
#[derive(Debug, Default)]
pub(super) struct Group {
    pub name: Option<String>,
    /// Only a clip has one.
    pub path: PathBuf,
    pub entries: Vec<Entry>,
    pub line: usize,
    /// Its place among the groups of its kind, from 1.
    pub number: usize,
}

/// The clips, schemes, channels and seeds whose every combination is to be run.
#[derive(Debug)]
pub struct Experiment {
    pub(super) file: PathBuf,
    pub(super) text: String,
    pub(super) title: String,
    pub(super) description: String,
    pub(super) seeds: Vec<u64>,
    pub(super) common: Group,
    pub(super) clips: Vec<Group>,
    pub(super) schemes: Vec<Group>,
    pub(super) channels: Vec<Group>,
    pub(super) plots: Vec<Plot>,
}

impl Experiment {
    /// Reads `file`, whose settings are the flags of `command`.
    pub fn read(file: &Path, command: &clap::Command) -> Result<Self> {
        Self::parse(file, read_text(file)?, command)
    }

    /// Reads `text` as the contents of `file`. Errors give the line and the cause.
    pub fn parse(file: &Path, text: String, command: &clap::Command) -> Result<Self> {
        let name = file.display();
        ensure!(text.len() <= MAX_FILE_BYTES, "{name} is longer than 1 MiB");
        let reader = Reader {
            file,
            line_ends: text.match_indices('\n').map(|(at, _)| at).collect(),
            command,
        };
        let Preamble { version } = reader.toml(&text)?;
        if let Some(version) = version.filter(|version| *version.get_ref() != VERSION) {
            let cause = format!("this rescu reads version {VERSION}, not {}", version.get_ref());
            return Err(reader.error(version.span(), cause));
        }
        let document: Document = reader.toml(&text)?;

        let mut clips = Vec::new();
        for path in &document.clips {
            clips.push(Group {
                path: path.get_ref().into(),
                line: reader.line(path.span()),
                ..Group::default()
            });
        }
        for mut table in document.clip {
            let path = reader.take_text(&mut table, "path")?;
            let path = path.ok_or_else(|| reader.error(table.span(), "a clip needs a path"))?;
            clips.push(Group { path: path.into(), ..reader.group(table)? });
        }
        ensure!(!clips.is_empty(), "{name} names no clip: add clips = [\"demo\"]");

        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let mut experiment = Self {
            file: file.to_owned(),
            title: document.title.unwrap_or_else(|| stem.into_owned()),
            description: document.description,
            seeds: document.seeds.map_or(Ok(vec![1]), |seeds| reader.seeds(&seeds))?,
            common: reader.groups(document.settings)?.remove(0),
            clips,
            schemes: reader.groups(document.scheme)?,
            channels: reader.groups(document.channel)?,
            plots: Vec::new(),
            text,
        };
        for plot in document.chart {
            let checked = experiment.check_plot(plot.get_ref());
            checked.map_err(|cause| reader.error(plot.span(), cause))?;
            experiment.plots.push(plot.into_inner());
        }
        Ok(experiment)
    }

    /// The folder that the file's paths start from.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    /// The file itself and the traces that it names.
    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        let traces = self.entries().filter(|entry| entry.names_file());
        let traces = traces.flat_map(|entry| &entry.values);
        traces.map(|name| self.folder().join(name)).chain([self.file.clone()])
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        let groups = self.clips.iter().chain(&self.schemes).chain(&self.channels);
        groups.chain([&self.common]).flat_map(|group| &group.entries)
    }

    /// An error that names the file and `line`.
    pub(super) fn error(&self, line: usize, cause: impl Display) -> Error {
        error_at(&self.file, line, cause)
    }

    fn check_plot(&self, Plot { x, y }: &Plot) -> Result<()> {
        let measures = measure_names()?;
        ensure!(measures.contains(y), "'{y}' is not one of {}", measures.join(", "));
        ensure!(
            x == "channel" || measures.contains(x) || self.entries().any(|entry| entry.flag == *x),
            "'{x}' is neither a setting in this file, nor a measure, nor channel"
        );
        Ok(())
    }
}

impl Entry {
    pub fn names_file(&self) -> bool {
        self.flag.ends_with("-trace")
    }

    /// Whether its values are videos, which lie with the clips. Commas part several.
    pub fn names_clips(&self) -> bool {
        ["rendition", "reference"].contains(&self.flag.as_str())
    }
}

fn error_at(file: &Path, line: usize, cause: impl Display) -> Error {
    anyhow!("{}, line {line}: {cause:#}", file.display())
}

struct Reader<'a> {
    file: &'a Path,
    line_ends: Vec<usize>,
    command: &'a clap::Command,
}

impl Reader<'_> {
    fn line(&self, span: Range<usize>) -> usize {
        1 + self.line_ends.partition_point(|&end| end < span.start)
    }

    fn error(&self, span: Range<usize>, cause: impl Display) -> Error {
        error_at(self.file, self.line(span), cause)
    }

    fn toml<T: DeserializeOwned>(&self, text: &str) -> Result<T> {
        toml::from_str(text)
            .map_err(|error| self.error(error.span().unwrap_or(0..0), error.message()))
    }

    fn seeds(&self, seeds: &Spanned<Value>) -> Result<Vec<u64>> {
        let seed = |value: &Value| u64::try_from(value.as_integer()?).ok();
        let list: Option<Vec<u64>> = match seeds.get_ref() {
            Value::Array(values) => values.iter().map(seed).collect(),
            count => seed(count)
                .filter(|&count| count <= MAX_RUNS as u64)
                .map(|count| (1..=count).collect()),
        };
        let is_sound =
            |list: &Vec<u64>| !list.is_empty() && BTreeSet::from_iter(list).len() == list.len();
        list.filter(is_sound).ok_or_else(|| {
            let cause = format!(
                "seeds is a count from 1 to {MAX_RUNS}, or a list of different whole numbers"
            );
            self.error(seeds.span(), cause)
        })
    }

    fn take_text(&self, table: &mut Table, key: &str) -> Result<Option<String>> {
        let text = |value: Spanned<Value>| match value.get_ref() {
            Value::String(text) => Ok(text.clone()),
            _ => Err(self.error(value.span(), format_args!("a {key} is text in quotes"))),
        };
        table.get_mut().remove(key).map(text).transpose()
    }

    /// Where the file has no table of a kind, there is one that sets nothing.
    fn groups(&self, tables: impl IntoIterator<Item = Table>) -> Result<Vec<Group>> {
        let mut groups = Vec::new();
        for (number, table) in (1..).zip(tables) {
            groups.push(Group { number, ..self.group(table)? });
        }
        groups.resize_with(groups.len().max(1), Group::default);
        Ok(groups)
    }

    fn group(&self, mut table: Table) -> Result<Group> {
        let mut group = Group {
            name: self.take_text(&mut table, "name")?,
            line: self.line(table.span()),
            ..Group::default()
        };
        let mut pairs = Vec::from_iter(table.into_inner());
        pairs.sort_by_key(|(_, value)| value.span().start);
        for (key, value) in pairs {
            let entry = self.entry(&key, &value);
            group.entries.push(entry.map_err(|cause| self.error(value.span(), cause))?);
        }
        Ok(group)
    }

    fn entry(&self, key: &str, value: &Spanned<Value>) -> Result<Entry> {
        let flag = key.replace('_', "-");
        ensure!(flag != "seed", "give seeds = N or seeds = [..] above the first table");
        let flags = || self.command.get_arguments();
        let known = flags().find(|known| known.get_long() == Some(&flag));
        let known = known.ok_or_else(|| {
            let names: Vec<_> = flags().filter_map(clap::Arg::get_long).collect();
            anyhow!("'{key}' is not one of the settings: {}", names.join(", "))
        })?;
        let values = match value.get_ref() {
            Value::Array(values) => values.as_slice(),
            single => std::slice::from_ref(single),
        };
        ensure!(!values.is_empty(), "the list for {key} is empty");
        let typed = |value: &Value| match value {
            Value::String(text) => Ok(text.clone()),
            Value::Integer(number) => Ok(number.to_string()),
            Value::Float(number) => Ok(number.to_string()),
            Value::Boolean(truth) => Ok(truth.to_string()),
            other => Err(anyhow!("{key} cannot be of type {}", other.type_str())),
        };
        Ok(Entry {
            flag,
            values: values.iter().map(typed).collect::<Result<_>>()?,
            line: self.line(value.span()),
            is_channel: known.get_help_heading() == Some("Channel"),
        })
    }
}
