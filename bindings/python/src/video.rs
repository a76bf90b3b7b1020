//! The input of `encode` and `simulate`: a path, or pictures.

use std::path::PathBuf;

use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};
use rescu_media::video::Memory;

use crate::call::refusal;
use crate::frame::Frame;

/// What the command would be given as `IN`, and the pictures if that is only a name for them.
pub struct Video {
    pub name: PathBuf,
    pub pictures: Option<Memory>,
}

impl Video {
    pub fn new(video: &Bound<'_, PyAny>) -> PyResult<Self> {
        if video.is_instance_of::<PyBytes>() {
            return Err(PyTypeError::new_err(
                "bytes are not pictures: rescu.decode gives a stream's",
            ));
        }
        if let Ok(name) = video.extract() {
            return Ok(Self { name, pictures: None });
        }
        let (py, mut memory) = (video.py(), None);
        for (index, picture) in pictures(video)?.try_iter()?.enumerate() {
            py.check_signals()?;
            let named = |error: PyErr| {
                PyErr::from_type(
                    error.get_type(py),
                    format!("picture {index}: {}", error.value(py)),
                )
            };
            let Frame { size, samples, bytes } = Frame::new(&picture?).map_err(named)?;
            let memory = memory.get_or_insert_with(|| Memory::new(size, samples));
            memory.push(size, samples, &bytes).map_err(|error| named(refusal(error)))?;
        }
        let pictures = memory.ok_or_else(|| refusal("the video has no pictures"))?;
        Ok(Self { name: "<arrays>".into(), pictures: Some(pictures) })
    }
}

/// What to iterate over to get one picture at a time.
fn pictures<'py>(video: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let shape = |array: &Bound<'_, PyAny>| {
        array.cast::<PyUntypedArray>().map(|array| array.shape().to_vec()).unwrap_or_default()
    };
    if matches!(*shape(video), [_, _] | [_, _, 3]) {
        return Err(refusal("the array is one picture, and a video is a sequence of them"));
    }
    let is_stack = |part: Bound<'_, PyAny>| matches!(*shape(&part), [_, _, width] if width != 3);
    match video.cast::<PyTuple>() {
        Ok(stacks) if stacks.len() == 3 && stacks.iter().all(is_stack) => {
            let lengths: Vec<_> = stacks.iter().map(|stack| shape(&stack)[0]).collect();
            if lengths.iter().any(|length| *length != lengths[0]) {
                return Err(refusal(format_args!("y, cb and cr hold {lengths:?} pictures")));
            }
            video.py().import("builtins")?.call_method1("zip", stacks)
        }
        _ => Ok(video.clone()),
    }
}
