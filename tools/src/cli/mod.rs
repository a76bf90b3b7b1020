//! The command line: a thin layer that turns arguments into calls.

pub mod input;
pub mod lab;
pub mod network;
pub mod plan;
pub mod quality;
pub mod streams;
mod threads;
mod usage;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use crate::output::{interrupt, notice};

pub use threads::Threads;
pub use usage::Usage;

/// H.261 video that recovers from packet loss without delaying playout
#[derive(Parser)]
#[command(name = "rescu", version)]
enum Command {
    #[command(flatten)]
    Streams(streams::Command),
    #[command(flatten)]
    Quality(quality::Command),
    #[command(flatten)]
    Lab(lab::Command),
    #[command(flatten)]
    Network(network::Command),
    #[command(flatten)]
    Plan(plan::Command),
}

impl Command {
    fn run(self) -> anyhow::Result<()> {
        interrupt::install()?;
        match self {
            Self::Streams(command) => command.run(),
            Self::Quality(command) => command.run(),
            Self::Lab(command) => command.run(),
            Self::Network(command) => command.run(),
            Self::Plan(command) => command.run(),
        }
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let Err(error) = Command::try_parse().map_or_else(|usage| usage.exit(), Command::run) else {
        return ExitCode::SUCCESS;
    };
    // Whoever closes a pipe, as `head` does, has seen enough.
    if !error.chain().any(is_closed_pipe) {
        notice(format_args!("{error:#}"));
    }
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}

fn is_closed_pipe(cause: &(dyn std::error::Error + 'static)) -> bool {
    cause
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
