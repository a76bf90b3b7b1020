//! Reading a coded stream from a file or a pipe.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;
use rescu::DecodedPicture;
use rescu::container::{Header, MAGIC, Reader, Record};
use rescu_codec::{Codec, Sniffer};

use super::faults::Faults;
use super::reading::{Ending, Reading};
use super::signature::{is_capture, plain_codec, refuse_other_kinds};
use crate::compression::refuse_compressed;
use crate::output::is_standard_stream;

/// Enough to tell any two kinds of input apart, and little enough not to stall a live pipe.
const SIGNATURE_BYTES: usize = 16;
const CHUNK_BYTES: usize = 64 * 1024;

/// An open input whose first bytes can be looked at before it is read.
pub struct CodedInput {
    name: String,
    is_file: bool,
    head: Vec<u8>,
    rest: Box<dyn Read>,
}

impl CodedInput {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let is_piped = is_standard_stream(path);
        let name = if is_piped { "standard input".to_owned() } else { path.display().to_string() };
        let rest: Box<dyn Read> = if is_piped {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path).with_context(|| format!("cannot read {name}"))?)
        };
        Self::start(name, path.is_file(), rest)
    }

    /// A stream that is in memory, under a `name` for messages.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self> {
        Self::start(name.to_owned(), true, Box::new(Cursor::new(bytes)))
    }

    fn start(name: String, is_file: bool, mut rest: Box<dyn Read>) -> Result<Self> {
        let mut read_head = || -> io::Result<_> {
            let mut head = vec![0; CHUNK_BYTES];
            let len = rest.read(&mut head)?;
            head.truncate(len);
            rest.by_ref()
                .take(SIGNATURE_BYTES.saturating_sub(len) as u64)
                .read_to_end(&mut head)?;
            Ok(head)
        };
        let head = read_head().with_context(|| format!("cannot read {name}"))?;
        ensure!(!head.is_empty(), "{name} is empty");
        // Capture tools write gzip themselves. Any other compressed file is given by mistake.
        let mut unpacked = [0; SIGNATURE_BYTES];
        if MultiGzDecoder::new(&head[..]).read_exact(&mut unpacked).is_ok() && is_capture(&unpacked)
        {
            let mut rest = Box::new(MultiGzDecoder::new(Cursor::new(head).chain(rest)));
            rest.read_exact(&mut unpacked).with_context(|| format!("cannot read {name}"))?;
            return Ok(Self { name, is_file, head: unpacked.to_vec(), rest });
        }
        refuse_wrapped(&name, &head)?;
        Ok(Self { name, is_file, head, rest })
    }

    /// Makes the head `bytes` long, if the input is. A pipe is waited for.
    pub fn read_ahead(&mut self, bytes: usize) -> Result<()> {
        let mut more = self.rest.by_ref().take(bytes.saturating_sub(self.head.len()) as u64);
        more.read_to_end(&mut self.head).with_context(|| format!("cannot read {}", self.name))?;
        Ok(())
    }

    /// What messages call the input.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether all of it is there already, so that reading ahead makes nobody wait.
    pub fn is_file(&self) -> bool {
        self.is_file
    }

    /// The first bytes: at least 16, if the input has that many.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// The header of a `.rescu` file.
    pub fn file_header(&self) -> Option<Header> {
        let mut reader = Reader::new().with_any_size();
        reader.push(&self.head);
        reader.next_record().ok()?;
        reader.header()
    }

    /// The codec of a `.rescu` file, if its head tells.
    pub fn codec(&self) -> Option<Codec> {
        let sniffed =
            || Sniffer::default().sniff(&self.head, false).filter(|_| self.begins_rescu());
        self.file_header().map(|header| header.codec()).or_else(sniffed)
    }

    /// The whole input, from its first byte.
    pub fn into_reader(self) -> impl BufRead {
        Cursor::new(self.head).chain(BufReader::with_capacity(CHUNK_BYTES, self.rest))
    }

    /// Decodes every picture for `take`.
    ///
    /// An input of which nothing can be decoded is an error. Lesser faults are returned.
    pub fn decode(self, take: impl FnMut(&DecodedPicture<'_>) -> Result<()>) -> Result<Ending> {
        let reading = Reading::new(&self.name, &self.head)?;
        self.decode_by(reading, take)
    }

    /// The same, by a `reading` of the caller's.
    pub fn decode_by(
        self,
        mut reading: Reading,
        mut take: impl FnMut(&DecodedPicture<'_>) -> Result<()>,
    ) -> Result<Ending> {
        self.for_each_chunk(|chunk| {
            reading.push(chunk, &mut take)?;
            Ok(ControlFlow::Continue(()))
        })?;
        reading.conclude()
    }

    /// Gives `take` each intact record of a `.rescu` file, until it has had enough.
    pub fn read_records(
        self,
        mut take: impl FnMut(&Record<'_>) -> Result<ControlFlow<()>>,
    ) -> Result<Faults> {
        refuse_other_kinds(&self.name, &self.head)?;
        if let Some(codec) = plain_codec(&self.head) {
            bail!("{} is plain {codec} already, not a .rescu file", self.name);
        }
        let (mut reader, mut faults) = (Reader::new().with_any_size(), Faults::new(&self.name));
        let (name, mut is_rescu) = (self.name.clone(), self.begins_rescu());
        self.for_each_chunk(|chunk| {
            match chunk {
                Some(chunk) => reader.push(chunk),
                None => reader.finish(),
            }
            while let Some(outcome) = reader.next_record().transpose() {
                is_rescu |= outcome.is_ok();
                match outcome {
                    Ok(record) if take(&record)?.is_break() => return Ok(ControlFlow::Break(())),
                    Ok(_) => {}
                    Err(fault) => faults.add(fault),
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        ensure!(is_rescu, "{name} is not a .rescu file");
        Ok(faults)
    }

    fn begins_rescu(&self) -> bool {
        self.head.starts_with(&MAGIC)
    }

    /// Calls `take` with each chunk, and then with `None`.
    fn for_each_chunk(
        self,
        mut take: impl FnMut(Option<&[u8]>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let name = self.name.clone();
        let mut reader = self.into_reader();
        loop {
            let chunk = match reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                chunk => chunk.with_context(|| format!("cannot read {name}"))?,
            };
            let len = chunk.len();
            if take((len > 0).then_some(chunk))?.is_break() || len == 0 {
                return Ok(());
            }
            reader.consume(len);
        }
    }
}

/// Names the wrappers that streams and captures often come in.
fn refuse_wrapped(name: &str, head: &[u8]) -> Result<()> {
    ensure!(
        !head.starts_with(b"#!rtpplay"),
        "{name} is an rtpdump file, and only pcap and pcapng captures are read: \
         capture the stream while rtpplay sends it, or let `rescu recv` play that"
    );
    refuse_compressed(head).with_context(|| name.to_owned())
}
