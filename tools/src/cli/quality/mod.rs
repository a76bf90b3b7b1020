//! The commands that compare pictures.

/// The commands that compare pictures.
#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {}
    }
}
