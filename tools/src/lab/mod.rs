//! The commands that simulate a network.

mod sweep;

use rescu_lab::flags::SimulateArgs;

const EXAMPLES: &str = "\
Examples:
  rescu simulate demo --loss 10% --burst 2 --bitrate 400 --compare none --report report.html
  rescu simulate demo --scheme rescu --ptdd 4 --fps 10 --late 4:0:250 --csv -";

/// The commands that simulate a network.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Send video through a simulated network, and measure what the receiver shows
    ///
    /// A picture's packets are paced over its interval. It is shown half a round trip and one
    /// interval after its capture, whatever has arrived by then. The same flags and seed always
    /// give the same result.
    #[command(after_help = EXAMPLES)]
    Simulate(Box<SimulateArgs>),
    /// Run every combination of the clips, schemes, channels and seeds in an experiment file
    ///
    /// DIR gets runs.csv, summary.csv with means and 95% intervals, report.html and its charts as
    /// SVG. Runs that DIR already holds are not done again, so an interrupted sweep resumes.
    #[command(after_help = sweep::EXAMPLE)]
    Sweep(sweep::SweepArgs),
}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Simulate(arguments) => arguments.run(),
            Self::Sweep(arguments) => arguments.run(),
        }
    }
}
