//! Experiments of many simulations.
//!
//! An experiment file's settings are the flags of `rescu simulate`, so each run is a command that
//! can be typed. Each finished run is saved under a fingerprint of all that decides it, and the
//! tables and the report are made from those files alone: that is what makes resuming, sharding
//! and merging give the result of a single run.

mod charts;
mod experiment;
mod grid;
mod jobs;
mod results;
mod shard;
mod statistics;
mod store;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

pub use experiment::Experiment;
pub use jobs::Flags;
pub use shard::Shard;

use jobs::Job;
use rescu_media::output::{notice, refuse_overwrite};
use store::Store;

/// What one invocation does about the runs that its folder lacks.
pub enum Task {
    /// Does them all, then writes the tables and the report.
    Whole,
    /// Does its share of them, and writes nothing else.
    Shard(Shard),
    /// Fetches them from these folders, then writes the tables and the report.
    Merge(Vec<PathBuf>),
}

/// Carries out `task` in `folder` on the current thread pool, and says what came of it.
///
/// Clips are looked for in `clips`. The whole experiment is checked before anything is written.
pub fn run<F: Flags>(
    experiment: &Experiment,
    clips: &Path,
    folder: &Path,
    task: &Task,
) -> Result<String> {
    let points = grid::expand(experiment)?;
    let jobs = jobs::prepare::<F>(experiment, &points, clips)?;
    let inputs: BTreeSet<_> = experiment.files().chain(jobs.iter().map(Job::clip)).collect();
    refuse_overwrite(inputs, results::FILES.map(|name| folder.join(name)))?;
    let store = Store::create(folder)?;

    let is_ours = |number| !matches!(task, Task::Shard(shard) if !shard.holds(number));
    let ours = jobs.iter().enumerate().filter(|(number, _)| is_ours(*number));
    let ours: Vec<&Job> = ours.map(|(_, job)| job).collect();
    let mut missing = ours.clone();
    missing.retain(|job| store.load(job.key).is_none());
    let (total, done) = (ours.len(), ours.len() - missing.len());
    if let Task::Merge(folders) = task {
        merge(&missing, folders, &store)?;
    } else {
        perform::<F>(&missing, &store)?;
    }

    let tally = format!("Runs: {total}, of which {done} were already there");
    if let Task::Shard(_) = task {
        return Ok(format!("{tally}. Use --merge once every shard is done.\n"));
    }
    let table = results::write(experiment, &jobs, &store, folder)?;
    Ok(format!("{table}\n{tally}. See {}\n", folder.join(results::REPORT).display()))
}

fn perform<F: Flags>(jobs: &[&Job], store: &Store) -> Result<()> {
    let count = jobs.len() as u64;
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left")?;
    let progress = ProgressBar::new(count).with_style(style);
    jobs.iter().par_bridge().try_for_each(|job| {
        let record = job.run::<F>().with_context(|| job.to_string())?;
        store.save(job.key, &record)?;
        progress.inc(1);
        // A log file gets a line for each tenth instead of a bar.
        let tenths = 10 * progress.position() / count;
        if progress.is_hidden() && tenths > 0 {
            notice(format_args!("{tenths}0% of {count} runs done"));
        }
        anyhow::Ok(())
    })?;
    progress.finish_and_clear();
    Ok(())
}

fn merge(missing: &[&Job], folders: &[PathBuf], store: &Store) -> Result<()> {
    let shards = folders.iter().map(|folder| Store::open(folder));
    let shards: Vec<_> = shards.collect::<Result<_>>()?;
    let mut absent = Vec::new();
    for job in missing {
        match shards.iter().find_map(|shard| shard.load(job.key)) {
            Some(record) => store.save(job.key, &record)?,
            None => absent.push(job),
        }
    }
    if let Some(first) = absent.first() {
        bail!(
            "{} runs are in none of the folders, such as {first}: finish every shard, with the \
             same experiment, clips and version",
            absent.len()
        );
    }
    Ok(())
}
