//! `rescu.Receiver`.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rescu::{Region, Size};
use rescu_net::events::Entry;
use rescu_net::flags::ReceivingArgs;
use rescu_net::live::ReceiveTotals;

use crate::call::{exception, plain};
use crate::clock::Clock;
use crate::flags::Words;
use crate::picture::Picture;

#[derive(clap::Args)]
struct Flags {
    #[arg(long)]
    events: bool,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    receiving: ReceivingArgs,
}

/// The receiving end of a session, with no socket and no clock: datagrams go in, and pictures and
/// feedback come out. Times are seconds from any origin, and never go back.
///
/// It takes `seed`, `events=True`, and the recovery flags of `rescu recv`.
#[pyclass(module = "rescu")]
pub struct Receiver {
    /// Only because a Python object may be seen from several threads. It is never waited for.
    inner: Mutex<rescu::Receiver>,
    clock: Clock,
    totals: ReceiveTotals,
}

/// The picture for one picture time.
#[pyclass(module = "rescu", frozen, get_all)]
pub struct Shown {
    /// The samples.
    picture: Py<Picture>,
    /// The sender's number for it, or None if nothing arrived and the last is shown again.
    number: Option<u64>,
    /// When it was due.
    time: f64,
    /// For each macroblock, by row and column: whether it had not arrived.
    concealed: Py<PyArray2<bool>>,
    /// Whether it may differ from the sender's.
    damaged: Py<PyArray2<bool>>,
}

fn mask(py: Python<'_>, region: &Region, size: Size) -> Py<PyArray2<bool>> {
    let mut mask = Array2::default((size.rows(), size.columns()));
    region.iter().for_each(|position| mask[(position.row(), position.column())] = true);
    mask.into_pyarray(py).unbind()
}

impl Receiver {
    fn inner(&mut self) -> &mut rescu::Receiver {
        self.inner.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Receiver {
    #[new]
    #[pyo3(signature = (**flags))]
    fn new(py: Python<'_>, flags: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let flags: Flags = Words::new::<Flags>("Receiver", flags)?.parse(py)?;
        let config =
            flags.receiving.config().map_err(exception)?.with_any_size().with_seed(flags.seed);
        let inner = rescu::Receiver::new(if flags.events { config.with_events() } else { config });
        Ok(Self {
            inner: Mutex::new(inner),
            clock: Clock::default(),
            totals: ReceiveTotals::default(),
        })
    }

    /// Takes a datagram, and tells whether it belongs to the source being played.
    fn handle_packet(&mut self, now: f64, data: Cow<'_, [u8]>) -> PyResult<bool> {
        self.clock.advance(now).map(|now| self.inner().handle_packet(now, &data))
    }

    /// The next picture whose time has come. Call it until it returns None.
    fn poll_picture(&mut self, py: Python<'_>, now: f64) -> PyResult<Option<Shown>> {
        let now = self.clock.advance(now)?;
        let receiver = self.inner.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Some(shown) = py.detach(|| receiver.poll_picture(now)) else { return Ok(None) };
        self.totals.add(&shown);
        let size = shown.picture().size();
        Ok(Some(Shown {
            picture: Py::new(py, Picture::lend(py, shown.picture().clone(), None)?)?,
            number: shown.number().map(|number| number.get()),
            time: shown.due().as_secs_f64(),
            concealed: mask(py, shown.concealed_region(), size),
            damaged: mask(py, shown.damaged_region(), size),
        }))
    }

    /// A datagram for the sender, if one is due.
    fn poll_feedback(&mut self, now: f64) -> PyResult<Option<Vec<u8>>> {
        self.clock.advance(now).map(|now| self.inner().poll_feedback(now))
    }

    /// The oldest event that has not been taken, as a line of `--events`. It needs `events=True`.
    fn poll_event(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let mut events = std::iter::from_fn(|| self.inner().poll_event());
        plain(py, &events.find_map(|event| Entry::of(&event, Duration::ZERO)))
    }

    /// When a picture or feedback is next due, unless a packet comes first.
    fn poll_timeout(&mut self) -> Option<f64> {
        self.inner().poll_timeout().map(|timer| self.clock.deadline(timer))
    }

    /// Whether the sender has said goodbye and all its pictures have been shown.
    #[getter]
    fn is_finished(&mut self) -> bool {
        self.inner().is_finished()
    }

    /// Why the source's pictures are not being shown, if they cannot be decoded.
    #[getter]
    fn refusal(&mut self) -> Option<String> {
        self.inner().refusal().map(|cause| cause.to_string())
    }

    /// The totals so far, as in `rescu recv --json`.
    #[getter]
    fn stats(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let totals = self.totals;
        plain(py, &totals.with(self.inner()))
    }
}
