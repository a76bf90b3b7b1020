//! Turns points into runs, and checks each before any of them starts.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::error::{ContextKind, ContextValue};
use rescu::{FrameRate, Picture};
use rescu_codec::Syntax;
use rescu_media::mpeg::{Programme, Recipe, can_decode};
use rescu_media::output::is_standard_stream;
use rescu_media::text::read_text;
use rescu_media::video::Source;

use super::experiment::Experiment;
use super::grid::{Point, Setting, join};
use super::store::{Key, Record, measures};
use crate::simulate::{self, Settings, stored};

/// The command line of one simulation: a clip, and flags that include `--seed`.
pub trait Flags: clap::Parser {
    /// Finds what is wrong with the flags, whatever the clip.
    fn check(&self) -> Result<()>;

    /// The stream and its settings, if the clip is carried as it is coded. Otherwise the methods
    /// below apply.
    fn stored(&self) -> Result<Option<(Recipe, stored::Settings)>>;

    /// Opens the clip.
    fn source(&self) -> Result<Source>;

    /// Equal for command lines whose sources are the same.
    fn source_identity(&self) -> String;

    /// The settings for a source of this kind, checked so that a simulation will start.
    fn settings(&self, syntax: Syntax, frame_rate: FrameRate, threads: usize) -> Result<Settings>;
}

/// One run.
pub(super) struct Job<'a> {
    pub point: &'a Point<'a>,
    pub seed: u64,
    pub key: Key,
    experiment: &'a Experiment,
    clips: &'a Path,
}

impl Job<'_> {
    pub fn run<F: Flags>(&self) -> Result<Record> {
        let flags: F = self.flags()?;
        let outcome = if let Some((recipe, settings)) = flags.stored()? {
            stored::run(&settings, &mut Programme::open(recipe)?, &mut ())?
        } else {
            let mut source = flags.source()?;
            let settings = flags.settings(source.syntax(), source.frame_rate(), 1)?;
            simulate::run(&settings, &mut source, &mut ())?
        };
        let frames = outcome.frames.iter().filter(|it| self.keeps_curve() && !it.psnr_y.is_nan());
        Ok(Record {
            summary: measures(&outcome.summary)?,
            curve: frames.map(|frame| (100.0 * frame.psnr_y).round() / 100.0).collect(),
        })
    }

    fn keeps_curve(&self) -> bool {
        self.seed == self.experiment.seeds[0]
    }

    pub fn clip(&self) -> PathBuf {
        self.locate(&self.point.clip.path)
    }

    fn locate(&self, clip: &Path) -> PathBuf {
        if clip == Path::new("demo") { clip.to_owned() } else { self.clips.join(clip) }
    }

    fn given(&self) -> impl Iterator<Item = &Setting<'_>> {
        self.point.settings.iter().filter(|setting| setting.value != "false")
    }

    fn flags<F: Flags>(&self) -> Result<F> {
        let mut words = vec![OsString::from("simulate"), format!("--seed={}", self.seed).into()];
        for Setting { entry, value } in self.given() {
            let mut word = OsString::from(format!("--{}", entry.flag));
            if entry.names_clips() {
                let pair = |name: &str| [word.clone(), self.locate(name.as_ref()).into()];
                words.extend(value.split(',').flat_map(pair));
                continue;
            }
            if entry.names_file() {
                word.push("=");
                word.push(self.experiment.folder().join(value));
            } else if *value != "true" {
                word.push(format!("={value}"));
            }
            words.push(word);
        }
        words.extend(["--".into(), self.clip().into()]);
        F::try_parse_from(words).map_err(|error| self.refusal(&error))
    }

    /// The argument parser's complaint, at the line of the flag that it is about.
    fn refusal(&self, error: &clap::Error) -> anyhow::Error {
        let line = match error.get(ContextKind::InvalidArg) {
            Some(ContextValue::String(usage)) => {
                let flag = usage.trim_start_matches('-').split(' ').next();
                flag.and_then(|flag| self.point.setting(flag))
            }
            _ => None,
        };
        let text = error.to_string();
        let paragraph = text.trim_start_matches("error: ").split("\n\n").next();
        let words: Vec<_> = paragraph.unwrap_or_default().split_whitespace().collect();
        match line {
            Some(setting) => self.experiment.error(setting.entry.line, words.join(" ")),
            None => self.at_fault(anyhow!(words.join(" "))),
        }
    }

    /// Blames the settings that `cause` mentions, or else the tables that make up this run.
    fn at_fault(&self, cause: anyhow::Error) -> anyhow::Error {
        let text = format!("{cause:#}");
        let mentioned = self.given().filter(|Setting { entry, value }| {
            let name = if entry.names_file() { value } else { entry.flag.as_str() };
            text.contains(name) || text.contains(&name.replace('-', " "))
        });
        let Point { scheme, channel, .. } = self.point;
        let tables = [scheme, channel, &self.experiment.common].map(|group| group.line);
        let mut lines = mentioned.map(|setting| setting.entry.line).chain(tables);
        let line = lines.find(|&line| line > 0).unwrap_or(self.point.clip.line);
        self.experiment.error(line, format_args!("{text} (for {self})"))
    }

    /// Opens the clip as far as its first picture.
    fn probe(&self, flags: &impl Flags) -> Result<(Syntax, FrameRate, Key)> {
        let mut source = flags.source()?;
        let mut picture = Picture::with_size(source.size());
        source.read(&mut picture)?;
        let file = self.clip().metadata().ok().filter(|file| file.is_file());
        let length = (source.length_hint(), file.map(|file| file.len()));
        let key = self.key.and(picture.as_bytes());
        let key = key.and(format!("{length:?} {}", source.frame_rate().as_f64()));
        Ok((source.syntax(), source.frame_rate(), key))
    }

    /// The same for a stream that is carried as it is coded, as far as its first group.
    fn probe_stored(&self, recipe: Recipe) -> Result<Key> {
        let files = [&recipe.input].into_iter().chain(&recipe.renditions).chain(&recipe.reference);
        let lengths: Vec<_> = files.map(|path| path.metadata().ok().map(|it| it.len())).collect();
        let part = Programme::open(recipe)?.next_part()?;
        let pictures = part.iter().flat_map(|part| &part.groups).flat_map(|it| it.pictures());
        let key = self.key.and(format!("{lengths:?} {}", can_decode()));
        Ok(pictures.fold(key, |key, picture| key.and(&picture.data)))
    }

    /// Adds the flags to the clip's key. A trace counts by its contents, wherever it lies.
    fn fingerprint(&self, clip: Key) -> Result<Key> {
        let mut settings: Vec<_> = self.given().collect();
        settings.sort_by_key(|setting| &setting.entry.flag);
        settings.into_iter().try_fold(clip, |key, Setting { entry, value }| {
            let key = key.and(&entry.flag).and(value);
            Ok(match entry.names_file() {
                true => key.and(read_text(&self.experiment.folder().join(value))?),
                false => key,
            })
        })
    }
}

impl fmt::Display for Job<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, seed {}", join(self.point.labels()), self.seed)
    }
}

/// Every run, point by point and seed by seed.
pub(super) fn prepare<'a, F: Flags>(
    experiment: &'a Experiment,
    points: &'a [Point<'a>],
    clips: &'a Path,
) -> Result<Vec<Job<'a>>> {
    let (mut sources, mut streams) = (HashMap::new(), HashMap::new());
    let (mut jobs, start) = (Vec::new(), Key::new()?);
    for point in points {
        let first = Job { point, seed: experiment.seeds[0], key: start, experiment, clips };
        let flags: F = first.flags()?;
        flags.check().map_err(|cause| first.at_fault(cause))?;
        let unusable = |cause: anyhow::Error| {
            experiment.error(point.clip.line, cause.context("cannot use the clip"))
        };
        if is_standard_stream(&point.clip.path) {
            return Err(unusable(anyhow!("a sweep cannot read standard input")));
        }
        let clip = if let Some((recipe, _)) = flags.stored().map_err(|it| first.at_fault(it))? {
            match streams.entry(format!("{recipe:?}")) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => *new.insert(first.probe_stored(recipe).map_err(unusable)?),
            }
        } else {
            let (syntax, frame_rate, clip) = match sources.entry(flags.source_identity()) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => *new.insert(first.probe(&flags).map_err(unusable)?),
            };
            flags.settings(syntax, frame_rate, 1).map_err(|cause| first.at_fault(cause))?;
            clip
        };

        let key = first.fingerprint(clip)?;
        for &seed in &experiment.seeds {
            let mut job = Job { seed, ..first };
            job.key = key.and(seed.to_le_bytes()).and([u8::from(job.keeps_curve())]);
            jobs.push(job);
        }
    }
    Ok(jobs)
}
