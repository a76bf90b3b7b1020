//! Names that stand for many images: a folder, `a%04d.png` or `a*.png`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// The most images in one sequence: over nine hours at 30 a second.
const MAX_FILES: usize = 1_000_000;

/// A file name with a number in it, written `%d` or `%04d`.
#[derive(Debug)]
pub struct Numbered {
    prefix: String,
    digits: usize,
    suffix: String,
}

impl Numbered {
    /// The pattern in the last component of `path`, if it has one.
    pub fn parse(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        name.rmatch_indices('%').find_map(|(at, _)| {
            let (digits, suffix) = name[at + 1..].split_once('d')?;
            Some(Self {
                prefix: name[..at].to_owned(),
                digits: if digits.is_empty() { 1 } else { digits.parse::<u8>().ok()?.into() },
                suffix: suffix.to_owned(),
            })
        })
    }

    /// The file name for `number`.
    pub fn name(&self, number: u64) -> String {
        format!("{}{number:02$}{}", self.prefix, self.suffix, self.digits)
    }

    /// The number of the file called `name`, if it fits the pattern.
    pub fn number(&self, name: &str) -> Option<u64> {
        let digits = name.strip_prefix(&self.prefix)?.strip_suffix(&self.suffix)?;
        digits.parse().ok().filter(|&number| self.name(number) == name)
    }
}

/// The extension of `path` in lower case, or nothing.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` has the extension of a PNG or JPEG image.
pub fn is_image(path: &Path) -> bool {
    matches!(extension(path).as_str(), "png" | "jpg" | "jpeg")
}

/// Whether `path` is a folder or a pattern, rather than one file.
pub fn is_sequence(path: &Path) -> bool {
    path.is_dir() || (is_pattern(path) && is_image(path) && !path.exists())
}

/// Whether the name in `path` has a place for a number, or a `*`.
pub fn is_pattern(path: &Path) -> bool {
    Numbered::parse(path).is_some() || wildcard(path).is_some()
}

/// The images that a folder or pattern stands for, in natural order: `a2` before `a10`.
pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
    let (folder, numbered, wildcard) = if path.is_dir() {
        (path, None, None)
    } else {
        (folder_of(path), Numbered::parse(path), wildcard(path))
    };
    let belongs = |name: &str| match (&numbered, wildcard) {
        (Some(pattern), _) => pattern.number(name).is_some(),
        // macOS leaves a hidden `._a.png`, which is no image, beside each file on a foreign disk.
        _ if name.starts_with('.') => false,
        (_, Some((start, end))) => name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        _ => is_image(Path::new(name)),
    };
    let mut files = Vec::new();
    for entry in
        fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))?
    {
        let entry = entry?;
        if belongs(&entry.file_name().to_string_lossy()) {
            ensure!(files.len() < MAX_FILES, "more than {MAX_FILES} images");
            files.push(entry.path());
        }
    }
    files.sort_by_cached_key(|file| (natural_key(file), file.clone()));
    Ok(files)
}

/// What comes before and after the `*` in a file name.
fn wildcard(path: &Path) -> Option<(&str, &str)> {
    path.file_name()?.to_str()?.split_once('*')
}

/// The name without case, each number in it preceded by its length so that longer sorts later.
fn natural_key(file: &Path) -> Vec<u8> {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut key = Vec::new();
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let zeros = run.iter().take_while(|&&digit| digit == b'0').count();
            key.extend([b'0', (run.len() - zeros) as u8]);
            key.extend(&run[zeros..]);
        } else {
            key.extend(run);
        }
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_and_patterns_list_their_images_in_natural_order() -> Result<()> {
        let folder = tempfile::tempdir()?;
        for name in ["a10.png", "a2.png", "A3.PNG", "a01.png", "._a2.png", "notes.txt"] {
            fs::write(folder.path().join(name), "")?;
        }
        let list = |pattern: &str| -> Result<String> {
            let files = files(&folder.path().join(pattern))?;
            let names: Vec<_> =
                files.iter().filter_map(|file| file.file_name()?.to_str()).collect();
            Ok(names.join(" "))
        };
        assert_eq!(list("")?, "a01.png a2.png A3.PNG a10.png");
        assert_eq!(list("*.png")?, "a01.png a2.png a10.png");
        assert_eq!(list("a%d.png")?, "a2.png a10.png");
        assert_eq!(list("a%02d.png")?, "a01.png a10.png");
        Ok(())
    }

    #[test]
    fn a_percent_sign_alone_is_not_a_pattern() {
        assert!(Numbered::parse(Path::new("10% dropped.png")).is_none());
        let pattern = Numbered::parse(Path::new("10% loss %03d.png")).unwrap();
        assert_eq!(pattern.name(7), "10% loss 007.png");
    }
}
