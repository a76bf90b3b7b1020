//! The `--json` and `--csv` files of a command that measures each picture.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use serde::Serialize;

use super::Output;

/// Writes `{"frames": [..], "summary": {..}}` and a CSV table of the same frames.
///
/// Rows go out as they come, so memory does not grow with the input. That puts the summary last.
pub struct FrameLog {
    json: Option<Output>,
    csv: Option<csv::Writer<Output>>,
    is_empty: bool,
    /// The members of the JSON object between the frames and the summary.
    members: String,
}

impl FrameLog {
    /// Starts whichever files are named.
    pub fn create(json: Option<&Path>, csv: Option<&Path>) -> Result<Self> {
        let csv = csv.map(Output::create).transpose()?;
        let mut json = json.map(Output::create).transpose()?;
        if let Some(json) = &mut json {
            json.write_all(b"{\"frames\": [")?;
        }
        Ok(Self {
            json,
            csv: csv.map(csv::Writer::from_writer),
            is_empty: true,
            members: String::new(),
        })
    }

    /// Adds a row: a struct of plain fields, whose names head the CSV columns.
    pub fn add(&mut self, frame: &impl Serialize) -> Result<()> {
        self.add_to_json(frame)?;
        self.add_to_csv(frame)
    }

    /// Adds a row to the JSON alone.
    pub fn add_to_json(&mut self, frame: &impl Serialize) -> Result<()> {
        if let Some(json) = &mut self.json {
            let separator = if self.is_empty { "" } else { "," };
            write!(json, "{separator}\n  {}", serde_json::to_string(frame)?)?;
            if json.is_stream() {
                json.flush()?;
            }
        }
        self.is_empty = false;
        Ok(())
    }

    /// Adds a row to the CSV alone. It may be a tuple of structs.
    pub fn add_to_csv(&mut self, frame: &impl Serialize) -> Result<()> {
        if let Some(csv) = &mut self.csv {
            csv.serialize(frame).map_err(|error| match error.into_kind() {
                // Unwrapped, so that a closed pipe is recognised as one.
                csv::ErrorKind::Io(error) => error.into(),
                other => anyhow::anyhow!("a row does not fit a CSV table: {other:?}"),
            })?;
            if csv.get_ref().is_stream() {
                csv.flush()?;
            }
        }
        Ok(())
    }

    /// Gives the JSON object another member.
    pub fn attach(&mut self, name: &'static str, value: &impl Serialize) -> Result<()> {
        if self.json.is_some() {
            self.members += &format!("\n\"{name}\": {},", serde_json::to_string(value)?);
        }
        Ok(())
    }

    /// Adds the summary and gives the files their names.
    pub fn finish(mut self, summary: &impl Serialize) -> Result<()> {
        if let Some(json) = &mut self.json {
            let summary = serde_json::to_string_pretty(summary)?;
            writeln!(json, "\n],{} \"summary\": {summary}}}", self.members)?;
            json.flush()?;
        }
        if let Some(csv) = self.csv {
            csv.into_inner().map_err(csv::IntoInnerError::into_error)?.commit()?;
        }
        self.json.map_or(Ok(()), Output::commit)
    }
}
