//! An output file that is whole or absent.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::{Staged, is_standard_stream};

const BUFFER_BYTES: usize = 64 << 10;

/// A buffered output that takes its name only on [`commit`](Self::commit).
///
/// Dropping it leaves any older file of that name as it was. Standard output (`-`), pipes and
/// devices are written as the data comes. Every error names the file.
pub struct Output {
    writer: BufWriter<Box<dyn Write + Send>>,
    /// The file being written and where it belongs.
    staged: Option<(Staged, PathBuf)>,
    name: String,
}

impl Output {
    /// Starts writing to `path`. It fails now, before any work, if the place is not writable.
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    /// Writes `contents` to `path` in one step.
    pub fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
        let mut output = Self::create(path)?;
        output.write_all(contents.as_ref())?;
        output.commit()
    }

    /// Whether a reader may be waiting for the data as it comes.
    pub fn is_stream(&self) -> bool {
        self.staged.is_none()
    }

    /// Declares the output whole and gives it its name.
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        drop(self.writer);
        if let Some((staged, destination)) = self.staged {
            staged
                .with_path(|path| fs::rename(path, destination))
                .with_context(|| format!("cannot write {}", self.name))?;
        }
        Ok(())
    }

    fn open(path: &Path) -> io::Result<Self> {
        let output = |writer, staged, name| Self {
            writer: BufWriter::with_capacity(BUFFER_BYTES, writer),
            staged,
            name,
        };
        if is_standard_stream(path) {
            return Ok(output(standard_output()?, None, "standard output".into()));
        }
        let name = path.display().to_string();
        let mut destination = path.to_owned();
        let mut permissions = None;
        if let Ok(existing) = fs::metadata(path) {
            // Opening proves the right to write, which a rename alone would not ask for.
            let file = File::options().write(true).open(path)?;
            if !existing.is_file() {
                return Ok(output(Box::new(file), None, name));
            }
            destination = fs::canonicalize(path)?;
            permissions = Some(existing.permissions());
        }
        let (staged, file) = Staged::file(&destination)?;
        if let Some(permissions) = permissions {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(permissions);
        }
        Ok(output(Box::new(file), Some((staged, destination)), name))
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

/// Standard output without `Stdout`'s line buffer, which would search every picture for newlines.
#[cfg(unix)]
fn standard_output() -> io::Result<Box<dyn Write + Send>> {
    use std::os::fd::AsFd;
    Ok(Box::new(File::from(io::stdout().as_fd().try_clone_to_owned()?)))
}

#[cfg(not(unix))]
fn standard_output() -> io::Result<Box<dyn Write + Send>> {
    Ok(Box::new(io::stdout()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_old_file_survives_until_commit_and_nothing_is_left_over() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("a.txt");
        fs::write(&path, "old")?;

        let mut abandoned = Output::create(&path)?;
        abandoned.write_all(b"half")?;
        abandoned.flush()?;
        drop(abandoned);
        assert_eq!(fs::read(&path)?, b"old");

        Output::save(&path, "new")?;
        assert_eq!(fs::read(&path)?, b"new");
        assert_eq!(fs::read_dir(folder.path())?.count(), 1);
        Ok(())
    }

    #[cfg(unix)]
    #[test]
    fn replacing_keeps_links_and_permissions() -> Result<()> {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir()?;
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        fs::write(&file, "old")?;
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640))?;
        symlink(&file, &link)?;

        Output::save(&link, "new")?;
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file)?, b"new");
        assert_eq!(fs::metadata(&file)?.permissions().mode() & 0o777, 0o640);
        Ok(())
    }
}
