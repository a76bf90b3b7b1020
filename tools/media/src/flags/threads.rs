//! `--threads`.

use std::num::NonZeroUsize;

/// How many threads a command may use.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Threads {
    /// Threads to compute with; 0 for one per core. Results do not depend on it
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=256))]
    threads: u16,
}

impl Threads {
    /// The number asked for, or the number of cores.
    pub fn get(self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            threads => threads.into(),
        }
    }

    /// A pool of that many threads.
    pub fn pool(self) -> anyhow::Result<rayon::ThreadPool> {
        Ok(rayon::ThreadPoolBuilder::new().num_threads(self.get()).build()?)
    }
}
