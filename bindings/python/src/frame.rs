//! One picture from Python, in any of the forms that are taken.

use std::path::Path;

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use rescu_media::output::gather_notices;
use rescu_media::video::{Clip, Memory, Samples, Size, SourceOptions};

use crate::call::refusal;
use crate::picture::Picture;

const FORMS: &str = "a picture is a rescu.Picture, the planes (y, cb, cr), a grey array of (height, \
                     width), or an RGB array of (height, width, 3)";

/// A copy of the samples, which Python can no longer change.
pub struct Frame {
    pub size: Size,
    pub samples: Samples,
    pub bytes: Vec<u8>,
}

impl Frame {
    pub fn new(picture: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut bytes = Vec::new();
        let is_planes = picture.is_instance_of::<Picture>()
            || picture.is_instance_of::<PyTuple>()
            || picture.is_instance_of::<PyList>();
        if !is_planes {
            let (size, samples) = match *shape(picture)? {
                [height, width] => (Size::new(width, height), Samples::Grey),
                [height, width, 3] => (Size::new(width, height), Samples::Rgb),
                _ => return Err(wrong_shape(picture, "the array", FORMS)),
            };
            let size = size.map_err(refusal)?;
            append(picture, &mut bytes)?;
            return Ok(Self { size, samples, bytes });
        }
        let planes = picture.try_iter()?.collect::<PyResult<Vec<_>>>()?;
        let planes = <[_; 3]>::try_from(planes).map_err(|planes| {
            refusal(format_args!("{} planes were given: {FORMS}", planes.len()))
        })?;
        let size = size_of_planes(&planes)?;
        planes.iter().try_for_each(|plane| append(plane, &mut bytes))?;
        Ok(Self { size, samples: Samples::Yuv420, bytes })
    }

    /// The Y, Cb and Cr planes of 4:2:0, converted as any input is.
    pub fn into_planes(self) -> anyhow::Result<Vec<u8>> {
        if self.samples == Samples::Yuv420 {
            return Ok(self.bytes);
        }
        let mut memory = Memory::new(self.size, self.samples);
        memory.push(self.size, self.samples, &self.bytes)?;
        let options = SourceOptions { memory: Some(memory), ..SourceOptions::default() };
        let mut planes = vec![0; self.size.picture_bytes()];
        gather_notices(|| Clip::open(Path::new("the picture"), &options)?.read(&mut planes)).0?;
        Ok(planes)
    }

    /// The same as a picture of the codecs, whose sides are multiples of 4.
    pub fn into_picture(self) -> PyResult<rescu::Picture> {
        let mut picture = rescu::Picture::with_size(self.size.codable().map_err(refusal)?);
        picture.as_bytes_mut().copy_from_slice(&self.into_planes().map_err(refusal)?);
        Ok(picture)
    }
}

/// The size of the picture that these are the Y, Cb and Cr of.
pub fn size_of_planes(planes: &[Bound<'_, PyAny>; 3]) -> PyResult<Size> {
    let [height, width] = *shape(&planes[0])? else {
        return Err(wrong_shape(&planes[0], "y", "a plane has (height, width)"));
    };
    let size = Size::new(width, height).map_err(refusal)?;
    let [_, chroma, _] = size.planes().map(|plane| [plane.height(), plane.width()]);
    for (plane, name) in planes[1..].iter().zip(["cb", "cr"]) {
        if shape(plane)? != chroma {
            let rule = format!("in 4:2:0 of {size} it has ({}, {})", chroma[0], chroma[1]);
            return Err(wrong_shape(plane, name, &rule));
        }
    }
    Ok(size)
}

fn samples<'a, 'py>(array: &'a Bound<'py, PyAny>) -> PyResult<&'a Bound<'py, PyArrayDyn<u8>>> {
    array.cast().map_err(|_| {
        PyTypeError::new_err(match array.cast::<PyUntypedArray>() {
            Ok(array) => format!("samples are uint8, not {}", array.dtype()),
            Err(_) => format!("{} is not a NumPy array: {FORMS}", array.get_type()),
        })
    })
}

fn shape<'a>(array: &'a Bound<'_, PyAny>) -> PyResult<&'a [usize]> {
    Ok(samples(array)?.shape())
}

fn wrong_shape(array: &Bound<'_, PyAny>, name: &str, rule: &str) -> PyErr {
    let shape = array.getattr("shape");
    shape.map_or_else(
        |error| error,
        |shape| refusal(format_args!("{name} has the shape {shape}: {rule}")),
    )
}

/// Adds the samples of `array` row by row, however it is laid out.
fn append(array: &Bound<'_, PyAny>, bytes: &mut Vec<u8>) -> PyResult<()> {
    let array = samples(array)?.try_readonly().map_err(refusal)?;
    let view = array.as_array();
    match view.as_slice() {
        Some(rows) => bytes.extend_from_slice(rows),
        None => bytes.extend(view.iter()),
    }
    Ok(())
}
