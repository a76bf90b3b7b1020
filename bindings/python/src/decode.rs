//! `rescu.decode`: the command's decoding, on a thread that keeps a little ahead of the caller.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::{mem, thread, vec};

use anyhow::{Result, anyhow};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};
use rescu::FrameRate;
use rescu_media::coded::CodedInput;
use rescu_media::flags::{Salvage, Threads};
use rescu_media::output::gather_notices;
use rescu_net::flags::DecodingArgs;

use crate::call::{PATIENCE, exception, warn};
use crate::flags::Words;
use crate::picture::Picture;

/// Pictures are handed over this many bytes at a time, since waking a thread for each would cost a
/// good part of what decoding it does.
const BATCH_BYTES: usize = 1 << 20;
/// The most pictures whose memory waits to be used again.
const SPARES: usize = 64;

#[derive(clap::Args)]
struct Flags {
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    salvage: Salvage,
    #[command(flatten)]
    decoding: DecodingArgs,
}

enum Stream {
    File(PathBuf),
    Bytes(Vec<u8>),
}

enum Message {
    Pictures(Vec<rescu::Picture>, FrameRate),
    /// With the notices.
    End(Result<()>, Vec<String>),
}

/// Decodes a .h261, .h263 or .rescu stream or a capture, given as a path or as bytes, as `rescu
/// decode` does with these flags.
///
/// A damaged stream gives what pictures it can and then raises `Error`, unless `salvage=True`.
#[pyfunction]
#[pyo3(signature = (stream, **flags))]
pub fn decode(stream: &Bound<'_, PyAny>, flags: Option<&Bound<'_, PyDict>>) -> PyResult<Pictures> {
    let py = stream.py();
    let flags: Flags = Words::new::<Flags>("decode", flags)?.parse(py)?;
    let stream = if stream.is_instance_of::<PyBytes>() || stream.is_instance_of::<PyByteArray>() {
        Stream::Bytes(stream.extract::<Cow<'_, [u8]>>()?.into_owned())
    } else {
        Stream::File(stream.extract()?)
    };
    let ((outbox, inbox), (spares, used)) = (mpsc::sync_channel(0), mpsc::sync_channel(SPARES));
    // Nobody waits for the thread, since a pipe may never deliver again.
    thread::Builder::new().name("rescu decode".into()).spawn(move || {
        let (outcome, notices) = gather_notices(|| play(stream, &flags, &outbox, &used));
        let _ = outbox.send(Message::End(outcome, notices));
    })?;
    let mut pictures = Pictures {
        inbox: Some(Mutex::new(inbox)),
        batch: Vec::new().into_iter(),
        rate: FrameRate::H261,
        spares,
    };
    pictures.fetch(py)?;
    Ok(pictures)
}

fn play(
    stream: Stream,
    flags: &Flags,
    outbox: &SyncSender<Message>,
    spares: &mpsc::Receiver<rescu::Picture>,
) -> Result<()> {
    let input = match stream {
        Stream::File(path) => CodedInput::open(&path)?,
        Stream::Bytes(bytes) => CodedInput::from_bytes("the stream", bytes)?,
    };
    let batch_bytes = if input.is_file() { BATCH_BYTES } else { 0 };
    let (mut batch, mut last_rate, mut count) = (Vec::new(), FrameRate::H261, 0);
    let send =
        |batch, rate| outbox.send(Message::Pictures(batch, rate)).map_err(|_| anyhow!("closed"));
    let faults = flags.decoding.play(input, false, |picture, rate| {
        batch.push(match spares.try_recv() {
            Ok(mut spare) => {
                spare.clone_from(picture);
                spare
            }
            Err(_) => picture.clone(),
        });
        (last_rate, count) = (rate, count + 1);
        if batch.len() * picture.as_bytes().len() >= batch_bytes {
            send(mem::take(&mut batch), rate)?;
        }
        Ok(())
    });
    if !batch.is_empty() {
        send(batch, last_rate)?;
    }
    let faults = faults?;
    let verdict = flags.salvage.conclude(&faults, count, None::<&Path>, || Ok(()));
    verdict.map_err(|verdict| faults.into_failure().context(verdict))
}

/// The pictures of a stream, one at a time.
#[pyclass(module = "rescu")]
pub struct Pictures {
    /// `None` after the end.
    inbox: Option<Mutex<mpsc::Receiver<Message>>>,
    batch: vec::IntoIter<rescu::Picture>,
    rate: FrameRate,
    spares: SyncSender<rescu::Picture>,
}

impl Pictures {
    /// Waits for the next batch, or for the end.
    fn fetch(&mut self, py: Python<'_>) -> PyResult<()> {
        while let Some(inbox) = &mut self.inbox {
            py.check_signals()?;
            let inbox = inbox.get_mut().unwrap_or_else(PoisonError::into_inner);
            let (outcome, notices) = match py.detach(move || (*inbox).recv_timeout(PATIENCE)) {
                Ok(Message::Pictures(batch, rate)) => {
                    (self.batch, self.rate) = (batch.into_iter(), rate);
                    break;
                }
                Ok(Message::End(outcome, notices)) => (outcome, notices),
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => {
                    (Err(anyhow!("the decoder failed")), Vec::new())
                }
            };
            self.inbox = None;
            warn(py, notices)?;
            outcome.map_err(exception)?;
        }
        Ok(())
    }
}

#[pymethods]
impl Pictures {
    /// The pictures a second, as a `Fraction`.
    #[getter]
    fn frame_rate<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("fractions")?
            .call_method1("Fraction", (self.rate.numerator(), self.rate.denominator()))
    }

    fn __iter__(slf: PyRef<'_, Self>) -> PyRef<'_, Self> {
        slf
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Picture>> {
        if self.batch.len() == 0 {
            self.fetch(py)?;
        }
        self.batch.next().map(|it| Picture::lend(py, it, Some(self.spares.clone()))).transpose()
    }
}
