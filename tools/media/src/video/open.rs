//! Which reader an input needs.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Result, bail, ensure};
use rescu_samples::Size;

use super::decoded::Decoded;
use super::demo::Demo;
use super::feed::Feed;
use super::ffmpeg::Ffmpeg;
use super::images::Images;
use super::planar::Planar;
use super::raw;
use super::y4m_header::SIGNATURE;
use crate::coded::CodedForm;
use crate::compression::refuse_compressed;
use crate::output::is_standard_stream;
use crate::sequence::{extension, is_image, is_pattern, is_sequence};

/// Whether `path` names the built-in scene. A file of that name is `./demo`.
pub(crate) fn is_demo(path: &Path) -> bool {
    path.as_os_str() == "demo"
}

/// Whether `path` is a pipe or a device, whose data comes only once.
pub(crate) fn is_pipe(path: &Path) -> bool {
    is_standard_stream(path) || (path.exists() && !path.is_file() && !path.is_dir())
}

/// What messages call the input `path`.
pub(crate) fn name_of(path: &Path) -> String {
    if is_standard_stream(path) { "standard input".to_owned() } else { path.display().to_string() }
}

/// Starts a pass over `path`. The contents decide where they can, and then the name.
pub(super) fn open(path: &Path, size: Option<Size>) -> Result<Box<dyn Feed>> {
    if is_demo(path) {
        return Ok(Box::new(Demo::default()));
    }
    if is_sequence(path) || is_image(path) {
        return Ok(Box::new(Images::open(path)?));
    }

    ensure!(
        path.exists() || !is_pattern(path),
        "a sequence of images must be PNG or JPEG. For others: \
         ffmpeg -i PATTERN -pix_fmt yuv420p -f yuv4mpegpipe - | rescu ..."
    );

    let name = name_of(path);
    let mut bytes = None;
    let mut reader: Box<dyn Read + Send> = if is_standard_stream(path) {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        bytes = metadata.is_file().then_some(metadata.len());
        Box::new(file)
    };
    let mut start = Vec::new();
    reader.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut start)?;
    ensure!(!start.is_empty(), "it is empty");
    let is_y4m = start == SIGNATURE;

    let extension = extension(path);
    let named_raw = ["yuv", "i420", "iyuv", "raw", "cif", "qcif"].contains(&extension.as_str());
    let is_raw = named_raw || (size.is_some() && (extension.is_empty() || is_pipe(path)));
    // Raw samples can spell any signature.
    if !is_raw {
        refuse_compressed(&start)?;
    }
    let reader = Cursor::new(start).chain(reader);
    if is_y4m || extension == "y4m" {
        Ok(Box::new(Planar::y4m(&name, reader, bytes)?))
    } else if CodedForm::of(path).is_some() {
        Ok(Box::new(Decoded::open(reader)?))
    } else if is_raw {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let description = raw::describe(&file_name, size, bytes)?;
        Ok(Box::new(Planar::raw(&name, reader, description)))
    } else if is_pipe(path) {
        bail!(
            "a pipe must carry Y4M, or raw 4:2:0 with --size. \
             Try: ffmpeg -i VIDEO -pix_fmt yuv420p -f yuv4mpegpipe - | rescu ..."
        )
    } else {
        Ok(Box::new(Ffmpeg::open(&name, path)?))
    }
}
