//! A `.rescu` or `.h261` file as pictures.

use std::io::Read;

use anyhow::{Context, Result, ensure};
use rescu::{Decoder, FrameRate};
use rescu_codec::Picture;

use super::feed::{Description, Feed};
use super::layout::Layout;
use crate::coded::guess_frame_rate;

const CHUNK_BYTES: u64 = 64 << 10;
/// The most pictures in a row that a stream may leave out, so that a tiny file cannot be endless.
const MAX_GAP: u64 = 10_000;

/// One frame for each source picture: where the encoder dropped one, the one before stays.
pub(super) struct Decoded<R> {
    stream: Stream<R>,
    description: Description,
    /// The next coded picture and its number, until the stream ends.
    ahead: Option<(Picture, u64)>,
    shown: Picture,
    number: u64,
}

impl<R: Read> Decoded<R> {
    pub fn open(reader: R) -> Result<Self> {
        let mut stream =
            Stream { reader, decoder: Decoder::new(), chunk: Vec::new(), frame_rate: None };
        stream.refill()?;
        stream.frame_rate = Some(guess_frame_rate(&stream.chunk));
        let (first, number) = stream.next_picture()?.context("it holds no picture")?;
        Ok(Self {
            description: Description {
                layout: Layout::plain(first.format().into()),
                frame_rate: stream.frame_rate,
                length: None,
            },
            stream,
            shown: Picture::new(first.format()),
            ahead: Some((first, number)),
            number,
        })
    }
}

impl<R: Read + Send> Feed for Decoded<R> {
    fn description(&self) -> Description {
        self.description
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        if self.ahead.is_none() {
            return Ok(false);
        }
        if let Some((picture, _)) = self.ahead.take_if(|(_, number)| *number <= self.number) {
            ensure!(
                picture.format() == self.shown.format(),
                "picture {} changes the format",
                self.number
            );
            self.shown = picture;
            self.ahead = self.stream.next_picture()?;
            let gap = self.ahead.as_ref().map_or(0, |(_, next)| next.saturating_sub(self.number));
            ensure!(
                gap <= MAX_GAP,
                "over {MAX_GAP} pictures are left out after picture {}",
                self.number
            );
        }
        frame.copy_from_slice(self.shown.as_bytes());
        self.number = self.number.saturating_add(1);
        Ok(true)
    }
}

struct Stream<R> {
    reader: R,
    decoder: Decoder,
    /// The bytes last read: none at the end.
    chunk: Vec<u8>,
    frame_rate: Option<FrameRate>,
}

impl<R: Read> Stream<R> {
    fn next_picture(&mut self) -> Result<Option<(Picture, u64)>> {
        loop {
            match self
                .decoder
                .next_picture()
                .context("the stream is faulty, and only `rescu decode` reads past faults")?
            {
                Some(decoded) => {
                    self.frame_rate = decoded.frame_rate().or(self.frame_rate);
                    return Ok(Some((decoded.picture().clone(), decoded.number().get())));
                }
                None if self.chunk.is_empty() => return Ok(None),
                None => self.refill()?,
            }
        }
    }

    fn refill(&mut self) -> Result<()> {
        self.chunk.clear();
        match self.reader.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.chunk)? {
            0 => self.decoder.finish(),
            _ => self.decoder.push(&self.chunk),
        }
        Ok(())
    }
}
