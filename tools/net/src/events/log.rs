//! The file of JSON lines.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use rescu::Event;
use rescu_media::output::Output;

use super::Entry;

/// Writes a line for each event, as it comes.
pub struct EventLog {
    output: Output,
    /// The time of a Receiver's first event.
    origin: Option<Duration>,
}

impl EventLog {
    /// Starts the file.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { output: Output::create(path)?, origin: None })
    }

    /// Adds a line.
    pub fn add(&mut self, entry: &Entry) -> Result<()> {
        writeln!(self.output, "{}", serde_json::to_string(entry)?)?;
        if self.output.is_stream() {
            self.output.flush()?;
        }
        Ok(())
    }

    /// Adds a Receiver's event, timed from its first.
    pub fn add_received(&mut self, event: &Event) -> Result<()> {
        let origin = *self.origin.get_or_insert(event.time);
        Entry::of(event, origin).map_or(Ok(()), |entry| self.add(&entry))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        self.output.commit()
    }
}
