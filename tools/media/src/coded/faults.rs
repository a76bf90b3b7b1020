//! The damage met in one input.

use std::fmt::Display;

use anyhow::Error;

use crate::output::notice;

/// More messages than this would bury the first, which usually explains the rest.
const TOLD: usize = 10;

/// Collects an input's faults, so that its pictures can be used before it is judged.
#[derive(Debug)]
pub struct Faults {
    name: String,
    first: Vec<String>,
    count: u64,
}

impl Faults {
    /// No faults yet in the input that messages call `name`.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), first: Vec::new(), count: 0 }
    }

    /// Notes one.
    pub fn add(&mut self, fault: impl Display) {
        self.count += 1;
        if self.first.len() < TOLD {
            self.first.push(format!("{}: {fault}", self.name));
        }
    }

    /// Whether there were none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Tells the user of each.
    pub fn tell(&self) {
        self.first.iter().for_each(notice);
        if let more @ 1.. = self.count - self.first.len() as u64 {
            notice(format_args!("{}: and {more} more faults", self.name));
        }
    }

    /// The error for an input that gave nothing of use.
    pub fn into_failure(self) -> Error {
        let first = self.first.into_iter().next();
        Error::msg(first.unwrap_or_else(|| format!("{} holds no pictures", self.name)))
    }
}
