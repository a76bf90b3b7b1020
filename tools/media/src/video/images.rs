//! PNG and JPEG images in, PNG images out.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rescu::Picture;
use rescu_samples::{Image, Layout, from_rgb, write_png};

use super::feed::{Description, Feed};
use crate::output::{Staged, notice};
use crate::sequence::{self, Numbered, folder_of};

/// The images of a sequence, as 4:4:4 frames.
pub(super) struct Images {
    files: std::vec::IntoIter<PathBuf>,
    description: Description,
}

impl Images {
    /// Opens one image, a folder of them or a pattern.
    pub fn open(path: &Path) -> Result<Self> {
        let files = if sequence::is_sequence(path) {
            sequence::files(path)?
        } else {
            vec![path.to_owned()]
        };
        let first = files.first().context("there are no PNG or JPEG images there")?;
        report_gaps(path, &files);
        let description = Description {
            layout: Layout::rgb(load(first)?.size),
            frame_rate: None,
            length: Some(files.len() as u64),
        };
        Ok(Self { files: files.into_iter(), description })
    }
}

impl Feed for Images {
    fn description(&self) -> Description {
        self.description
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        let Some(file) = self.files.next() else {
            return Ok(false);
        };
        let Image { size, rgb, .. } = match load(&file) {
            Err(error) if self.files.len() == 0 => {
                notice(format_args!("leaving out the last image: {error:#}"));
                return Ok(false);
            }
            loaded => loaded?,
        };
        let expected = self.description.layout.size;
        ensure!(
            size == expected,
            "{} is {size}, but the images before it are {expected}",
            file.display()
        );

        from_rgb(&rgb, frame);
        Ok(true)
    }
}

fn report_gaps(path: &Path, files: &[PathBuf]) {
    let Some(pattern) = Numbered::parse(path) else {
        return;
    };
    let numbers = files.iter().filter_map(|file| pattern.number(file.file_name()?.to_str()?));
    if let Some((before, _)) =
        numbers.clone().zip(numbers.skip(1)).find(|(before, after)| after - before > 1)
    {
        notice(format_args!(
            "{} is missing: going on with the images after it",
            pattern.name(before + 1)
        ));
    }
}

/// Decodes an image, and tells the user what of it is lost.
fn load(file: &Path) -> Result<Image> {
    let image = Image::load(file).with_context(|| format!("cannot read {}", file.display()))?;
    if image.is_animated {
        notice(format_args!(
            "{0} is animated, and only its first picture is read. For all of them: \
             ffmpeg -i \"{0}\" -pix_fmt yuv420p video.y4m",
            file.display()
        ));
    }
    if image.was_transparent {
        notice("the transparent parts of images are laid over black");
    }
    Ok(image)
}

/// Numbered PNG files, which all appear when the last has been written.
pub(super) struct PngSequence {
    folder: PathBuf,
    pattern: Numbered,
    staged: Staged,
    count: u64,
}

impl PngSequence {
    pub fn create(path: &Path, pattern: Numbered) -> Result<Self> {
        Ok(Self {
            folder: folder_of(path).to_owned(),
            pattern,
            staged: Staged::folder(path)?,
            count: 0,
        })
    }

    pub fn write(&mut self, picture: &Picture) -> Result<()> {
        let name = self.pattern.name(self.count);
        let file = self.staged.with_path(|folder| File::create(folder.join(name)))?;
        let mut file = BufWriter::new(file);
        write_png(picture, &mut file)?;
        self.count += 1;
        Ok(file.flush()?)
    }

    pub fn finish(self) -> Result<()> {
        let mut names = (0..self.count).map(|number| self.pattern.name(number));
        self.staged.with_path(|folder| {
            names.try_for_each(|name| fs::rename(folder.join(&name), self.folder.join(&name)))
        })?;
        let next = self.folder.join(self.pattern.name(self.count));
        if next.exists() {
            notice(format_args!("{} and any after it are left from before", next.display()));
        }
        Ok(())
    }
}
