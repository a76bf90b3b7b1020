//! One machine's share of an experiment.

use std::str::FromStr;

use anyhow::{Context, Error, Result, ensure};

/// Every Nth run, written `I/N`. `0/N` is `N/N`, so counting from 0 or from 1 covers all runs.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// Whether the run of this number, from 0, is in the shard.
    pub(super) fn holds(self, run: usize) -> bool {
        (run + 1) % self.count == self.index % self.count
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/');
        let numbers = numbers.and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
        let (index, count) = numbers.context("give a shard and the number of shards, as in 2/8")?;
        ensure!(count > 0 && index <= count, "there is no shard {index} of {count}");
        Ok(Self { index, count })
    }
}
