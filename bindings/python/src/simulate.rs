//! `rescu.simulate`.

use std::time::Duration;

use anyhow::Result;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use rescu::Transmit;
use rescu_channel::MAX_DELAY;
use rescu_lab::flags::SimulateArgs;
use rescu_lab::simulate::{Observer, View};
use rescu_net::events::Entry;

use crate::call::{Interrupts, detached, plain, refusal};
use crate::flags::Words;
use crate::packet::Packet;
use crate::picture::Picture;
use crate::video::Video;

/// Sends a file or a sequence of pictures through a simulated network, as `rescu simulate` does
/// with these flags.
///
/// `channel` is called with each `Packet` that leaves the sender. It returns True to lose it, False
/// to let it pass, or a float of seconds to delay it by. The flags' own channel applies as well.
/// `keep_events` and `keep_pictures` fill in `Run.events` and `Run.pictures`.
#[pyfunction]
#[pyo3(signature = (video, *, channel = None, keep_events = false, keep_pictures = false, **flags))]
pub fn simulate(
    video: &Bound<'_, PyAny>,
    channel: Option<Bound<'_, PyAny>>,
    keep_events: bool,
    keep_pictures: bool,
    flags: Option<&Bound<'_, PyDict>>,
) -> PyResult<Run> {
    if let Some(channel) = channel.as_ref().filter(|channel| !channel.is_callable()) {
        return Err(PyTypeError::new_err(format!("channel is a function, not {channel:?}")));
    }
    let (py, words) = (video.py(), Words::new::<SimulateArgs>("simulate", flags)?);
    let Video { name, pictures } = Video::new(video)?;
    let words = words.with_input(name.as_os_str());
    let arguments = pictures.into_iter().fold(words.parse(py)?, SimulateArgs::with_pictures);
    let channel = channel.map(Bound::unbind);
    let mut guest = Guest {
        events: keep_events.then(Vec::new),
        pictures: keep_pictures.then(Vec::new),
        ..Guest::new(channel.as_ref())
    };
    let runs = detached(py, || {
        arguments.perform(&words.0, &mut guest, &mut Guest::new(channel.as_ref()))
    })?;

    let rivals = runs[1..].iter().map(|run| Run::of(py, run));
    let lend = |picture| Picture::lend(py, picture, None);
    let pictures =
        guest.pictures.map(|all| all.into_iter().map(lend).collect::<PyResult<Vec<_>>>());
    Ok(Run {
        compared: PyList::new(py, rivals.collect::<PyResult<Vec<_>>>()?)?.into_any().unbind(),
        events: plain(py, &guest.events)?,
        pictures: pictures.transpose()?.into_pyobject(py)?.unbind(),
        ..Run::of(py, &runs[0])?
    })
}

/// What a simulation measured, under the names of the command's JSON.
#[pyclass(module = "rescu", frozen, get_all)]
pub struct Run {
    /// The scheme's name.
    scheme: String,
    /// A dict of the whole run's figures.
    summary: Py<PyAny>,
    /// A dict for each picture: `pandas.DataFrame(run.frames)` makes a table.
    frames: Py<PyAny>,
    /// A `Run` for each scheme of `compare`.
    compared: Py<PyAny>,
    /// A dict for each line of `--events`, if they were kept.
    events: Py<PyAny>,
    /// Each `Picture` as it was shown, if they were kept.
    pictures: Py<PyAny>,
}

impl Run {
    fn of(py: Python<'_>, run: &rescu_lab::report::Run) -> PyResult<Self> {
        Ok(Self {
            scheme: run.name.clone(),
            summary: plain(py, &run.outcome.summary)?,
            frames: plain(py, &run.outcome.frames)?,
            compared: PyList::empty(py).into_any().unbind(),
            events: py.None(),
            pictures: py.None(),
        })
    }
}

/// Python's part in a run.
struct Guest<'a> {
    interrupts: Interrupts,
    channel: Option<&'a Py<PyAny>>,
    events: Option<Vec<Entry>>,
    pictures: Option<Vec<rescu::Picture>>,
}

impl<'a> Guest<'a> {
    fn new(channel: Option<&'a Py<PyAny>>) -> Self {
        Self { interrupts: Interrupts::new(), channel, events: None, pictures: None }
    }
}

impl Observer for Guest<'_> {
    fn picture(&mut self, view: &View<'_>) -> Result<()> {
        self.pictures.iter_mut().for_each(|pictures| pictures.push(view.shown.clone()));
        Ok(())
    }

    fn wants_events(&self) -> bool {
        self.events.is_some()
    }

    fn event(&mut self, entry: &Entry) -> Result<()> {
        self.events.iter_mut().for_each(|events| events.push(entry.clone()));
        Ok(())
    }

    fn carry(
        &mut self,
        now: Duration,
        packet: &Transmit,
        arrival: Option<Duration>,
    ) -> Result<Option<Duration>> {
        self.interrupts.check()?;
        let Some(channel) = self.channel else { return Ok(arrival) };
        let packet = Packet::new(now, packet.clone());
        let delay = Python::attach(|py| delay(&channel.bind(py).call1((packet,))?))?;
        Ok(arrival.zip(delay).map(|(arrival, delay)| arrival + delay))
    }
}

/// The delay that a channel's `answer` adds; `None` if it loses the packet.
fn delay(answer: &Bound<'_, PyAny>) -> PyResult<Option<Duration>> {
    if let Ok(is_lost) = answer.extract::<bool>() {
        return Ok((!is_lost).then_some(Duration::ZERO));
    }
    // A 1 from a trace of losses must not pass for a second's delay.
    let is_whole = answer.hasattr("__index__")?;
    match answer.extract::<f64>().ok().filter(|&seconds| !is_whole || seconds == 0.0) {
        Some(seconds) if (0.0..=MAX_DELAY.as_secs_f64()).contains(&seconds) => {
            Ok(Some(Duration::from_secs_f64(seconds)))
        }
        Some(seconds) => Err(refusal(format_args!(
            "the channel's delay of {seconds} is outside 0..={} seconds",
            MAX_DELAY.as_secs()
        ))),
        None => Err(PyTypeError::new_err(format!(
            "the channel returned {answer:?}: give True to lose a packet, False to let it pass, or \
             a float of seconds to delay it"
        ))),
    }
}
