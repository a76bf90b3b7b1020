//! Hidden files and folders that hold output until it is whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::sequence::folder_of;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder beside its destination, removed when dropped or when the process is stopped.
#[derive(Debug)]
pub struct Staged(PathBuf);

impl Staged {
    /// An empty file from which a rename reaches `destination`.
    pub fn file(destination: &Path) -> io::Result<(Self, File)> {
        Self::create(destination, |path| File::create_new(path))
    }

    /// An empty folder from which a rename reaches `destination`.
    pub fn folder(destination: &Path) -> io::Result<Self> {
        Ok(Self::create(destination, |path| fs::create_dir(path))?.0)
    }

    fn create<T>(destination: &Path, make: fn(&Path) -> io::Result<T>) -> io::Result<(Self, T)> {
        let mut unfinished = unfinished();
        let (made, path) = tempfile::Builder::new()
            .prefix(".rescu-")
            .suffix(".part")
            .make_in(folder_of(destination), make)?
            .keep()?;
        unfinished.push(path.clone());
        Ok((Self(path), made))
    }

    /// Runs `work` on the staged path, holding off the clean-up of an interrupt meanwhile.
    pub fn with_path<T>(&self, work: impl FnOnce(&Path) -> T) -> T {
        let _unfinished = unfinished();
        work(&self.0)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut unfinished = unfinished();
        remove(&self.0);
        unfinished.retain(|path| *path != self.0);
    }
}

/// Removes everything unfinished, and lets no thread stage or publish more before `exit` has run.
pub fn abandon(exit: impl FnOnce()) {
    let unfinished = unfinished();
    unfinished.iter().for_each(|path| remove(path));
    exit();
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    // A published file is already gone, and a leftover's name says that it is partial.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}
