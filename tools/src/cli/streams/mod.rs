//! The commands that make and read coded streams.

/// The commands that make and read coded streams.
#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {}
    }
}
