//! Calling the tools from Python: errors become exceptions, notices warnings, and results objects.

use std::ffi::CString;
use std::io;
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use rescu_media::flags::Usage;
use rescu_media::output::gather_notices;

pyo3::create_exception!(rescu, Error, PyRuntimeError, "An input that cannot be used.");

/// The longest that Ctrl-C goes unanswered.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// The exception for `error`, with the message that the command would give.
pub fn exception(error: anyhow::Error) -> PyErr {
    let error = match error.downcast::<PyErr>() {
        Ok(raised) => return raised,
        Err(error) => error,
    };
    let message = format!("{error:#}");
    match error.chain().find_map(|cause| cause.downcast_ref::<io::Error>()?.raw_os_error()) {
        Some(number) => PyOSError::new_err((number, message)),
        None if error.is::<Usage>() => PyValueError::new_err(message),
        None => Error::new_err(message),
    }
}

/// The exception for an argument that the library refuses.
pub fn refusal(cause: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{cause:#}"))
}

pub fn warn(py: Python<'_>, notices: Vec<String>) -> PyResult<()> {
    notices.into_iter().try_for_each(|notice| {
        PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(notice)?, 1)
    })
}

/// Does `work` without the interpreter lock.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let (outcome, notices) = py.detach(|| gather_notices(work));
    // Ctrl-C also ends an FFmpeg that feeds the work, and that failure is not the cause.
    py.check_signals()?;
    warn(py, notices)?;
    outcome.map_err(exception)
}

/// Lets long work notice Ctrl-C, without taking the interpreter lock at every step.
pub struct Interrupts(Instant);

impl Interrupts {
    pub fn new() -> Self {
        Self(Instant::now())
    }

    pub fn check(&mut self) -> anyhow::Result<()> {
        if self.0.elapsed() >= PATIENCE {
            Python::attach(|py| py.check_signals())?;
            self.0 = Instant::now();
        }
        Ok(())
    }
}

/// `value` as `json.load` would read it from the command's file, to the last digit.
pub fn plain(py: Python<'_>, value: &impl serde::Serialize) -> PyResult<Py<PyAny>> {
    let text = serde_json::to_string(value).map_err(|error| exception(error.into()))?;
    Ok(py.import("json")?.call_method1("loads", (text,))?.unbind())
}
