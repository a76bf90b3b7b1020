//! What becomes of the output when the input is damaged.

use std::path::Path;

use anyhow::{Result, bail};

use crate::coded::Faults;
use crate::sequence;

/// `--salvage`.
#[derive(Clone, Copy, clap::Args)]
pub struct Salvage {
    /// Take what a damaged input gives as a success. Otherwise damage is an error, and what could
    /// be saved is written only if that replaces no file
    #[arg(long)]
    salvage: bool,
}

impl Salvage {
    /// Tells the faults, and calls `commit` unless a failed command would destroy a file by it.
    pub fn conclude(
        self,
        faults: &Faults,
        pictures: u64,
        outputs: impl IntoIterator<Item = impl AsRef<Path>>,
        commit: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        faults.tell();
        if faults.is_empty() || self.salvage {
            return commit();
        }
        if let Some(output) = outputs.into_iter().find(|output| holds_files(output.as_ref())) {
            bail!(
                "the input is damaged, so {} is left as it was. \
                 For the {pictures} pictures that could be saved, give a new name or --salvage",
                output.as_ref().display()
            );
        }
        commit()?;
        bail!("the input is damaged; it gave {pictures} pictures")
    }
}

fn holds_files(path: &Path) -> bool {
    path.is_file()
        || (sequence::is_sequence(path)
            && sequence::files(path).is_ok_and(|files| !files.is_empty()))
}
