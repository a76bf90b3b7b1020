//! `rescu.encode`.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use rescu_media::flags::EncodeArgs;

use crate::call::{Interrupts, detached};
use crate::flags::Words;
use crate::video::Video;

/// Encodes a file or a sequence of pictures, as `rescu encode` does with these flags.
///
/// With no `output` it returns the stream: a plain one if the PTDD is 1, and else a .rescu file.
#[pyfunction]
#[pyo3(signature = (video, output = None, **flags))]
pub fn encode<'py>(
    video: &Bound<'py, PyAny>,
    output: Option<PathBuf>,
    flags: Option<&Bound<'py, PyDict>>,
) -> PyResult<Option<Bound<'py, PyBytes>>> {
    let (py, mut words) = (video.py(), Words::new::<EncodeArgs>("encode", flags)?);
    let Video { name, pictures } = Video::new(video)?;
    let (path, scratch) = match output {
        Some(path) => (path, None),
        None => tempfile::tempdir().map(|folder| (folder.path().join("stream"), Some(folder)))?,
    };
    words.0.push(OsString::from_iter(["--output=".as_ref(), path.as_os_str()]));
    let arguments: EncodeArgs = words.with_input(name.as_os_str()).parse(py)?;
    let arguments = pictures.into_iter().fold(arguments, EncodeArgs::with_pictures);
    let stream = detached(py, || {
        let mut interrupts = Interrupts::new();
        arguments.perform(|_| interrupts.check())?.tell_of_drops();
        Ok(scratch.as_ref().map(|_| std::fs::read(&path)).transpose()?)
    })?;
    Ok(stream.map(|stream| PyBytes::new(py, &stream)))
}
