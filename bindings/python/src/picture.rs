//! A picture as three NumPy arrays.

use std::sync::mpsc::SyncSender;

use numpy::ndarray::ArrayViewMut2;
use numpy::{PyArray1, PyArray2, PyArray3, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyTuple, PyType};
use rescu_media::video::Size;

use crate::frame::{Frame, size_of_planes};

/// An 8-bit 4:2:0 picture: the arrays `y`, `cb` and `cr`, each of (height, width).
#[pyclass(module = "rescu", frozen, get_all)]
pub struct Picture {
    y: Py<PyAny>,
    cb: Py<PyAny>,
    cr: Py<PyAny>,
}

/// Owns the samples of a picture for as long as an array views them.
#[pyclass(module = "rescu", frozen)]
struct Storage {
    picture: Option<rescu::Picture>,
    spares: Option<SyncSender<rescu::Picture>>,
}

impl Drop for Storage {
    fn drop(&mut self) {
        if let Some((spares, picture)) = self.spares.as_ref().zip(self.picture.take()) {
            // If there are spares enough, or nobody wants any, the memory is freed.
            let _ = spares.try_send(picture);
        }
    }
}

impl Picture {
    /// Gives `picture` to Python with no copy. Once no array views it, it goes to `spares`.
    pub fn lend(
        py: Python<'_>,
        mut picture: rescu::Picture,
        spares: Option<SyncSender<rescu::Picture>>,
    ) -> PyResult<Self> {
        let planes = Size::from(picture.size()).planes();
        let mut next = picture.as_bytes_mut().as_mut_ptr();
        let storage = Bound::new(py, Storage { picture: Some(picture), spares })?.into_any();
        // SAFETY: the planes lie one after another in the picture's heap memory, which does not move.
        // Each array keeps `storage` alive, and that touches the picture only when it is dropped.
        let [y, cb, cr] = planes.map(|plane| unsafe {
            let view = ArrayViewMut2::from_shape_ptr((plane.height(), plane.width()), next);
            next = next.add(plane.area());
            PyArray2::borrow_from_array(&view, storage.clone()).into_any().unbind()
        });
        Ok(Self { y, cb, cr })
    }

    fn planes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, [&self.y, &self.cb, &self.cr])
    }
}

#[pymethods]
impl Picture {
    #[new]
    fn new<'py>(
        y: Bound<'py, PyAny>,
        cb: Bound<'py, PyAny>,
        cr: Bound<'py, PyAny>,
    ) -> PyResult<Self> {
        let planes = [y, cb, cr];
        size_of_planes(&planes)?;
        let [y, cb, cr] = planes.map(Bound::unbind);
        Ok(Self { y, cb, cr })
    }

    /// The picture in the colours of a screen, as an array of (height, width, 3).
    fn to_rgb<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyArray3<u8>>> {
        let picture = Frame::new(slf)?.into_picture()?;
        let shape = [picture.size().height(), picture.size().width(), 3];
        PyArray1::from_vec(slf.py(), rescu::to_rgb(&picture)).reshape(shape)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.planes(py)?.as_any().try_iter()
    }

    fn __eq__(slf: &Bound<'_, Self>, other: &Bound<'_, Self>) -> PyResult<bool> {
        let (ours, theirs) = (Frame::new(slf)?, Frame::new(other)?);
        Ok(ours.size == theirs.size && ours.bytes == theirs.bytes)
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, Bound<'py, PyTuple>)> {
        Ok((py.get_type::<Self>(), self.planes(py)?))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let planes = [&self.y, &self.cb, &self.cr].map(|plane| plane.bind(py).clone());
        Ok(format!("<rescu.Picture {}>", size_of_planes(&planes)?))
    }
}
