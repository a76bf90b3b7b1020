//! `rescu.Sender`.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rescu::{Bitrate, Codec, FrameRate, PeerId, Rate};
use rescu_codec::Syntax;
use rescu_media::flags::{CodingArgs, Threads};
use rescu_media::video::Size;
use rescu_net::flags::RecoveryArgs;
use rescu_net::live::SentRow;

use crate::call::{plain, refusal};
use crate::clock::Clock;
use crate::flags::Words;
use crate::frame::Frame;
use crate::packet::Packet;
use crate::picture::Picture;

#[derive(clap::Args)]
struct Flags {
    #[arg(long, default_value = "cif")]
    format: Size,
    #[arg(long)]
    codec: Option<Codec>,
    #[arg(long)]
    fps: Option<FrameRate>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    recovery: RecoveryArgs,
}

impl Flags {
    fn sender(&self) -> anyhow::Result<rescu::Sender> {
        let syntax = Syntax::new(self.codec.unwrap_or_default(), self.format.codable()?)?;
        let encoder =
            self.coding.config(syntax, self.fps.unwrap_or(FrameRate::H261), self.threads.get())?;
        Ok(rescu::Sender::new(self.recovery.config(encoder)?.with_seed(self.seed))?)
    }
}

/// The sending end of a session, with no socket and no clock: pictures and feedback go in, and
/// packets come out. Times are seconds from any origin, and never go back.
///
/// It takes `format`, `codec`, `fps`, `seed`, and the coding and recovery flags of `rescu send`.
#[pyclass(module = "rescu")]
pub struct Sender {
    /// Only because a Python object may be seen from several threads. It is never waited for.
    inner: Mutex<rescu::Sender>,
    clock: Clock,
}

impl Sender {
    fn inner(&mut self) -> &mut rescu::Sender {
        self.inner.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Sender {
    #[new]
    #[pyo3(signature = (**flags))]
    fn new(py: Python<'_>, flags: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let flags: Flags = Words::new::<Flags>("Sender", flags)?.parse(py)?;
        Ok(Self { inner: Mutex::new(flags.sender().map_err(refusal)?), clock: Clock::default() })
    }

    /// Codes a picture and queues its packets. Returns its row of `rescu send --json`.
    fn handle_picture(&mut self, now: f64, picture: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        let (py, picture) = (picture.py(), Frame::new(picture)?.into_picture()?);
        let (now, sender) = (self.clock.advance(now)?, self.inner());
        let sent = py.detach(|| sender.handle_picture(now, &picture)).map_err(refusal)?;
        plain(py, &SentRow::new(&sent))
    }

    /// Takes a datagram from the receiver numbered `peer`, and tells whether it was of use.
    #[pyo3(signature = (now, data, peer = 0))]
    fn handle_feedback(&mut self, now: f64, data: Cow<'_, [u8]>, peer: u32) -> PyResult<bool> {
        let now = self.clock.advance(now)?;
        Ok(self.inner().handle_feedback(now, PeerId(peer), &data))
    }

    /// The next packet that is due. Call it until it returns None.
    fn poll_transmit(&mut self, now: f64) -> PyResult<Option<Packet>> {
        let now = self.clock.advance(now)?;
        Ok(self.inner().poll_transmit(now).map(|packet| Packet::new(now, packet)))
    }

    /// When a packet is next due, unless a picture or feedback comes first.
    fn poll_timeout(&mut self) -> Option<f64> {
        self.inner().poll_timeout().map(|timer| self.clock.deadline(timer))
    }

    /// Ends the stream. What is queued still goes out, and then a goodbye.
    fn finish(&mut self, now: f64) -> PyResult<()> {
        self.clock.advance(now).map(|now| self.inner().finish(now))
    }

    /// Keeps to this rate on the wire, from the next picture.
    fn set_bitrate(&mut self, kbps: f64) -> PyResult<()> {
        Bitrate::from_kbps(kbps)
            .map(|rate| self.inner().set_rate(Rate::Average(rate)))
            .map_err(refusal)
    }

    /// Makes the next picture intra.
    fn request_intra(&mut self) {
        self.inner().request_intra();
    }

    /// The last coded picture, as a receiver shows it when nothing is lost.
    #[getter]
    fn reconstruction(&mut self, py: Python<'_>) -> PyResult<Picture> {
        Picture::lend(py, self.inner().reconstruction().clone(), None)
    }

    /// The totals so far.
    #[getter]
    fn stats(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let stats = self.inner().stats();
        let totals = serde_json::json!({
            "packets": stats.packets,
            "bytes": stats.bytes,
            "retransmissions": stats.retransmissions,
            "replenishments": stats.replenishments,
            "ignored_feedback": stats.ignored_feedback,
        });
        plain(py, &totals)
    }
}
