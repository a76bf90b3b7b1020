//! `rescu sweep`.

use std::path::PathBuf;

use anyhow::Result;
use clap::CommandFactory;
use rescu_lab::flags::Scenario;
use rescu_lab::sweep::{self, Experiment, Shard, Task};
use rescu_media::flags::Threads;
use rescu_media::output::print;

pub(super) const EXAMPLE: &str = r#"An experiment file. Its settings are the flags of simulate, and a list tries each value:
  version = 1
  clips = ["demo"]
  seeds = 3

  [settings]
  frames = 100
  loss = ["2%", "5%", "10%"]

  [[scheme]]
  scheme = "none"

  [[scheme]]
  scheme = "rescu-rec"
  ptdd = [2, 4]"#;

/// The arguments of `sweep`.
#[derive(clap::Args)]
pub struct SweepArgs {
    /// The experiment, in TOML
    experiment: PathBuf,
    /// The folder for the results
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The folder that holds the clips [default: the experiment's]
    #[arg(long, value_name = "DIR")]
    clips: Option<PathBuf>,
    /// Do only the Ith of N shares of the runs, counting from 0 or from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Run nothing: make the tables and report from the runs in DIR and in these other folders
    #[arg(long, value_name = "SHARD_DIR", num_args = 0.., conflicts_with = "shard")]
    merge: Option<Vec<PathBuf>>,
    #[command(flatten)]
    threads: Threads,
}

impl SweepArgs {
    pub(super) fn run(self) -> Result<()> {
        let experiment = Experiment::read(&self.experiment, &Scenario::command())?;
        let clips = self.clips.as_deref().unwrap_or(experiment.folder());
        let task = self.shard.map(Task::Shard).or(self.merge.map(Task::Merge));
        let task = task.unwrap_or(Task::Whole);
        let work = || sweep::run::<Scenario>(&experiment, clips, &self.output, &task);
        print(self.threads.pool()?.install(work)?)
    }
}
