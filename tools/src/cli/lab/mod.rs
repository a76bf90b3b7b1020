//! The commands that simulate a network.

mod channel;
mod values;

pub use channel::ChannelArgs;

/// The commands that simulate a network.
#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {}
    }
}
