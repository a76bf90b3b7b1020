//! The `rescu` command: a thin layer that turns arguments into calls of `rescu-media`, `rescu-net`
//! and `rescu-lab`.
//!
//! This library exists for the command and its fuzz targets. It is not a stable interface:
//! applications link the `rescu` crate.

#![forbid(unsafe_code)]
#![doc(hidden)]

mod help;
mod interrupt;
mod lab;
mod network;
pub mod plan;
mod quality;
mod streams;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use rescu_media::flags::Usage;
use rescu_media::output::notice;

const FIRST_STEPS: &str = "\
To see what loss does, with no video of your own:
  rescu simulate demo --loss 10% --report report.html

Exit status: 0 done, 1 bad input or failure, 2 wrong usage.";

/// H.261 and H.263 video that recovers from packet loss without delaying playout
#[derive(Parser)]
#[command(name = "rescu", version, max_term_width = 100, after_help = FIRST_STEPS)]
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
    #[command(flatten)]
    Help(help::Command),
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
            Self::Help(command) => command.run(Self::command()),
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
    cause.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_consistent_and_everything_has_help() {
        Command::command().debug_assert();
        let mut commands = vec![Command::command()];
        while let Some(command) = commands.pop() {
            assert!(command.get_about().is_some(), "{command}");
            for argument in command.get_arguments() {
                assert!(argument.get_help().is_some(), "{command}: {}", argument.get_id());
            }
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
