//! The measures of picture quality.

use pyo3::prelude::*;
use rescu_media::metrics::{self, Planes, Quality};

use crate::call::{detached, refusal};
use crate::frame::Frame;

/// The luma PSNR in dB of two pictures, or that of two planes. Identical ones give 100.
#[pyfunction]
pub fn psnr(reference: &Bound<'_, PyAny>, test: &Bound<'_, PyAny>) -> PyResult<f64> {
    measure(reference, test, |reference, test| Quality::measure(reference, test).psnr_y)
}

/// The luma SSIM of two pictures, or that of two planes. It is NaN below 8x8.
#[pyfunction]
pub fn ssim(reference: &Bound<'_, PyAny>, test: &Bound<'_, PyAny>) -> PyResult<f64> {
    measure(reference, test, |reference, test| metrics::ssim(reference, test))
}

fn measure(
    reference: &Bound<'_, PyAny>,
    test: &Bound<'_, PyAny>,
    by: fn(Planes<'_>, Planes<'_>) -> f64,
) -> PyResult<f64> {
    let (py, reference, test) = (reference.py(), Frame::new(reference)?, Frame::new(test)?);
    let size = reference.size;
    if test.size != size {
        return Err(refusal(format_args!("the pictures are {size} and {}", test.size)));
    }
    detached(py, || {
        let (reference, test) = (reference.into_planes()?, test.into_planes()?);
        Ok(by(Planes::new(size, &reference), Planes::new(size, &test)))
    })
}
