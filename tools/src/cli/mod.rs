//! The command line: a thin layer that turns arguments into calls.

pub mod lab;
pub mod network;
pub mod plan;
pub mod quality;
pub mod streams;

use std::process::ExitCode;

use clap::Parser;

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

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match Command::try_parse() {
        Ok(Command::Streams(command)) => command.run(),
        Ok(Command::Quality(command)) => command.run(),
        Ok(Command::Lab(command)) => command.run(),
        Ok(Command::Network(command)) => command.run(),
        Ok(Command::Plan(command)) => command.run(),
        Err(usage) => usage.exit(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rescu: {error:#}");
            ExitCode::FAILURE
        }
    }
}
