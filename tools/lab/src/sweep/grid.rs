//! Every combination of an experiment's settings, and what to call each.

use anyhow::{Result, ensure};

use super::experiment::{Entry, Experiment, Group, MAX_RUNS};

/// One value of one flag.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setting<'a> {
    pub entry: &'a Entry,
    pub value: &'a str,
}

impl Setting<'_> {
    /// Whether it is one of a list.
    pub fn varies(&self) -> bool {
        self.entry.values.len() > 1
    }

    fn label(&self) -> String {
        match (self.entry.flag.as_str(), self.value) {
            ("scheme", name) | (name, "true") => name.to_owned(),
            (_, "false") => String::new(),
            (flag, value) => format!("{flag} {value}"),
        }
    }
}

/// A clip, a scheme and a channel with one value for each flag. It is run once for each seed.
#[derive(Clone, Debug)]
pub(super) struct Point<'a> {
    pub clip: &'a Group,
    pub scheme: &'a Group,
    pub channel: &'a Group,
    pub settings: Vec<Setting<'a>>,
}

impl<'a> Point<'a> {
    pub fn setting(&self, flag: &str) -> Option<Setting<'a>> {
        let found = self.settings.iter().find(|setting| setting.entry.flag == flag);
        found.copied().filter(|setting| setting.value != "false")
    }

    pub fn clip_label(&self) -> String {
        let stem = self.clip.path.file_stem().unwrap_or_default();
        self.clip.name.clone().unwrap_or_else(|| stem.to_string_lossy().into_owned())
    }

    /// The scheme's name, then those of its varying settings that `shows` lets through.
    pub fn scheme_label(&self, shows: impl Fn(&str) -> bool) -> String {
        let common = self.setting("scheme").filter(|scheme| !scheme.varies());
        let name = name(self.scheme).or_else(|| common.map(|scheme| scheme.label()));
        let shown =
            |entry: &Entry| !entry.is_channel && (entry.flag == "scheme" || shows(&entry.flag));
        join(name.into_iter().chain(self.varying(shown)))
    }

    /// The same for the channel. Without `named`, its name is left out.
    pub fn channel_label(&self, named: bool, shows: impl Fn(&str) -> bool) -> String {
        let varying = self.varying(|entry| entry.is_channel && shows(&entry.flag));
        join(name(self.channel).filter(|_| named).into_iter().chain(varying))
    }

    /// The clip, the scheme and the channel in full.
    pub fn labels(&self) -> [String; 3] {
        [self.clip_label(), self.scheme_label(|_| true), self.channel_label(true, |_| true)]
    }

    fn varying(&self, shown: impl Fn(&Entry) -> bool) -> impl Iterator<Item = String> {
        let settings = self.settings.iter();
        settings.filter(move |setting| setting.varies() && shown(setting.entry)).map(Setting::label)
    }
}

/// A group's name, or else its fixed settings.
fn name(group: &Group) -> Option<String> {
    let fixed = group.entries.iter().filter_map(|entry| match &entry.values[..] {
        [value] => Some(Setting { entry, value }.label()),
        _ => None,
    });
    Some(group.name.clone().unwrap_or_else(|| join(fixed))).filter(|name| !name.is_empty())
}

/// The labels that are not empty, with commas between.
pub(super) fn join(labels: impl IntoIterator<Item = String>) -> String {
    let labels: Vec<_> = labels.into_iter().filter(|label| !label.is_empty()).collect();
    labels.join(", ")
}

/// All points, by clip, then channel, then scheme.
pub(super) fn expand(experiment: &Experiment) -> Result<Vec<Point<'_>>> {
    let mut points = Vec::new();
    for clip in &experiment.clips {
        for channel in &experiment.channels {
            for scheme in &experiment.schemes {
                let entries = entries(experiment, [clip, channel, scheme])?;
                let sizes = entries.iter().map(|entry| entry.values.len());
                let count = sizes.fold(1, usize::saturating_mul);
                ensure!(
                    count.saturating_add(points.len()) <= MAX_RUNS / experiment.seeds.len(),
                    "{} asks for more than {MAX_RUNS} runs: divide it into several files",
                    experiment.file.display()
                );
                points.extend((0..count).map(|number| Point {
                    clip,
                    scheme,
                    channel,
                    settings: combination(&entries, count, number),
                }));
            }
        }
    }
    Ok(points)
}

/// The groups' entries, after the common ones that they do not replace.
fn entries<'a>(experiment: &'a Experiment, groups: [&'a Group; 3]) -> Result<Vec<&'a Entry>> {
    let mut own: Vec<&Entry> = Vec::new();
    for entry in groups.into_iter().flat_map(|group| &group.entries) {
        if let Some(other) = own.iter().find(|other| other.flag == entry.flag) {
            let cause = format!("{} is also set on line {}", entry.flag, other.line);
            return Err(experiment.error(entry.line, cause));
        }
        own.push(entry);
    }
    let common = experiment.common.entries.iter();
    let mut all: Vec<_> =
        common.filter(|entry| own.iter().all(|own| own.flag != entry.flag)).collect();
    all.append(&mut own);
    Ok(all)
}

/// Reads `number`, which is below `count`, as one digit for each entry.
fn combination<'a>(entries: &[&'a Entry], mut count: usize, number: usize) -> Vec<Setting<'a>> {
    let pick = |&entry: &&'a Entry| {
        count /= entry.values.len();
        let value = &entry.values[number / count % entry.values.len()];
        Setting { entry, value }
    };
    entries.iter().map(pick).collect()
}
