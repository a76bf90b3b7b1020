//! The JSON and CSV of `simulate`: every scheme's results, and how to get them again.

use std::ffi::OsString;

use anyhow::Result;
use clap::{Args, CommandFactory};
use rescu_media::output::FrameLog;
use serde::Serialize;
use serde_json::{Map, Value};

use super::scenario::Scenario;
use super::simulate::SimulateArgs;
use crate::report::Run;
use crate::simulate::{Frame, Summary};

#[derive(Serialize)]
struct Label<'a> {
    scheme: &'a str,
}

#[derive(Serialize)]
struct Rival<'a> {
    scheme: &'a str,
    summary: &'a Summary,
    frames: &'a [Frame],
}

/// Writes `runs`, of which the first is the subject. `in_force` has the values that the program
/// chose for flags that may not have been given.
pub(super) fn write(
    mut log: FrameLog,
    runs: &[Run],
    words: &[OsString],
    in_force: impl IntoIterator<Item = (&'static str, Value)>,
) -> Result<()> {
    let subject = &runs[0].outcome;
    subject.frames.iter().try_for_each(|frame| log.add_to_json(frame))?;
    for Run { name, outcome, .. } in runs {
        let label = Label { scheme: name };
        outcome.frames.iter().try_for_each(|frame| log.add_to_csv(&(frame, &label)))?;
    }
    let mut settings = given_settings(words)?;
    for (flag, value) in in_force {
        settings.entry(flag).or_insert(value);
    }
    let rivals = runs[1..].iter().map(|Run { name, outcome, .. }| Rival {
        scheme: name,
        summary: &outcome.summary,
        frames: &outcome.frames,
    });
    log.attach("compared", &rivals.collect::<Vec<_>>())?;
    log.attach("version", &env!("CARGO_PKG_VERSION"))?;
    log.attach("seed", &settings.get("seed"))?;
    log.attach("settings", &settings)?;
    log.finish(&subject.summary)
}

/// The flags of this command that fix its result, as an experiment file names them.
fn given_settings(words: &[OsString]) -> Result<Map<String, Value>> {
    let command = SimulateArgs::augment_args(clap::Command::new("simulate"));
    let matches = command.try_get_matches_from(words)?;
    let scenario = Scenario::command();
    let settings = scenario.get_arguments().filter_map(|argument| {
        let id = argument.get_id().as_str();
        let words = matches.get_raw(id)?.map(|word| word.to_string_lossy());
        let delimiter = argument.get_value_delimiter().unwrap_or(',').to_string();
        let text = words.collect::<Vec<_>>().join(&delimiter);
        let is_plain = |value: &Value| value.is_number() || value.is_boolean();
        let value = text.parse().ok().filter(is_plain).unwrap_or(Value::String(text));
        Some((argument.get_long().unwrap_or(id).to_owned(), value))
    });
    Ok(settings.collect())
}

/// This command, as a shell would take it again.
pub(super) fn command_line(words: &[OsString]) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "%+,-./:=_".contains(character);
    let words = words.iter().map(|word| match word.to_string_lossy() {
        word if word.chars().all(is_plain) => format!(" {word}"),
        word => format!(" '{}'", word.replace('\'', r"'\''")),
    });
    words.fold("rescu".to_owned(), |line, word| line + &word)
}
