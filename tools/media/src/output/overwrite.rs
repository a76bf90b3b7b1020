//! Output never overwrites input, or other output.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use same_file::Handle;

use super::is_standard_stream;
use crate::sequence::{self, folder_of};

/// Fails if an output is one of the inputs under any name, or if two outputs go to one place.
///
/// A path may be `-` or stand for a sequence of images.
pub fn refuse_overwrite(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    let mut read = Vec::new();
    for input in inputs {
        read.extend(identities(input.as_ref(), Handle::stdin));
    }
    read.sort_unstable();

    let mut places = Vec::new();
    for output in outputs {
        let output = output.as_ref();
        let name = output.display();
        let replaced = identities(output, Handle::stdout);
        ensure!(
            replaced.iter().all(|id| read.binary_search(id).is_err()),
            "writing {name} would overwrite the input: choose another name"
        );
        if let Some(place) = place(output) {
            ensure!(!places.contains(&place), "two outputs go to {name}");
            places.push(place);
        }
    }
    Ok(())
}

/// A fingerprint of each existing regular file that `path` stands for, equal for links to one file.
fn identities(path: &Path, standard: fn() -> std::io::Result<Handle>) -> Vec<u64> {
    // Handles are hashed and closed, since a sequence may have more files than a process may open.
    let fingerprint = |handle: std::io::Result<Handle>| {
        use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
        let handle = handle.ok()?;
        let regular = handle.as_file().metadata().ok()?.is_file();
        regular.then(|| BuildHasherDefault::<DefaultHasher>::new().hash_one(handle))
    };
    if is_standard_stream(path) {
        return fingerprint(standard()).into_iter().collect();
    }
    let files = if sequence::is_sequence(path) {
        sequence::files(path).unwrap_or_default()
    } else {
        vec![path.to_owned()]
    };
    files
        .iter()
        // Opening a named pipe would wait for its other end.
        .filter(|file| file.is_file())
        .filter_map(|file| fingerprint(Handle::from_path(file)))
        .collect()
}

/// Where `path` leads, or `None` for a device such as `/dev/null`, which any number may share.
fn place(path: &Path) -> Option<PathBuf> {
    if is_standard_stream(path) {
        return Some(path.to_owned());
    }
    match fs::canonicalize(path) {
        Ok(real) => real.is_file().then_some(real),
        Err(_) => Some(fs::canonicalize(folder_of(path)).ok()?.join(path.file_name()?)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_is_recognised_under_any_name() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = |name: &str| folder.path().join(name);
        fs::write(path("a1.png"), "")?;
        fs::write(path("other.png"), "")?;
        fs::hard_link(path("a1.png"), path("link"))?;

        for output in ["a1.png", "./a1.png", "link", "a%d.png"] {
            assert!(refuse_overwrite([path("a1.png")], [path(output)]).is_err());
            assert!(refuse_overwrite([folder.path()], [path(output)]).is_err());
        }
        refuse_overwrite([path("a%d.png")], [path("other.png"), path("b%d.png")])
    }

    #[test]
    fn two_outputs_may_not_share_a_place() {
        assert!(refuse_overwrite(["demo"], ["new.json", "./new.json"]).is_err());
        assert!(refuse_overwrite(["demo"], ["-", "-"]).is_err());
        assert!(refuse_overwrite(["-"], ["-", "new.json"]).is_ok());
    }
}
