//! A `.rescu`, `.h261` or `.h263` file as pictures.

use std::io::Read;

use anyhow::{Context, Error, Result, anyhow, ensure};
use rescu::{DecodeError, Decoder, SyntaxError};
use rescu_codec::Picture;
use rescu_samples::{Layout, size_name};

use super::feed::{Description, Feed};
use crate::coded::{Clock, check_gap};

/// One frame for each source picture: where the encoder dropped one, the one before stays.
pub(super) struct Decoded<R> {
    stream: Stream<R>,
    description: Description,
    shown: Picture,
    /// How many more frames are `shown`.
    repeats: u64,
    /// The coded picture after those, until the stream ends.
    ahead: Option<Picture>,
}

impl<R: Read> Decoded<R> {
    pub fn open(mut reader: R) -> Result<Self> {
        let (mut decoder, mut chunk) = (Decoder::new().with_any_size(), Vec::new());
        refill(&mut reader, &mut chunk, &mut decoder)?;
        let mut stream = Stream { reader, decoder, clock: Clock::new(&chunk, None), chunk };
        let first = stream.next_picture()?.1.context("it holds no picture")?;
        Ok(Self {
            description: Description {
                layout: Layout::coded(first.size()),
                frame_rate: Some(stream.clock.frame_rate()),
                length: None,
            },
            stream,
            shown: first.clone(),
            repeats: 0,
            ahead: Some(first),
        })
    }
}

impl<R: Read + Send> Feed for Decoded<R> {
    fn description(&self) -> Description {
        self.description
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        if self.repeats > 0 {
            self.repeats -= 1;
        } else if let Some(picture) = self.ahead.take() {
            let (old, new) = (self.shown.size(), picture.size());
            ensure!(
                new == old,
                "a picture changes the format from {} to {}",
                size_name(old),
                size_name(new)
            );
            self.shown = picture;
            (self.repeats, self.ahead) = self.stream.next_picture()?;
        } else {
            return Ok(false);
        }
        frame.copy_from_slice(self.shown.as_bytes());
        Ok(true)
    }
}

struct Stream<R> {
    reader: R,
    decoder: Decoder,
    clock: Clock,
    /// The bytes last read: none at the end.
    chunk: Vec<u8>,
}

impl<R: Read> Stream<R> {
    /// How many pictures were left out before the next or before the end, and that picture.
    fn next_picture(&mut self) -> Result<(u64, Option<Picture>)> {
        loop {
            match self.decoder.next_picture().map_err(explain)? {
                Some(decoded) => {
                    let gap = check_gap(self.clock.advance(&decoded))?;
                    return Ok((gap, Some(decoded.picture().clone())));
                }
                None if self.chunk.is_empty() => {
                    let length = self.decoder.source_length().unwrap_or(0);
                    return Ok((check_gap(self.clock.left_out_before(length))?, None));
                }
                None => refill(&mut self.reader, &mut self.chunk, &mut self.decoder)?,
            }
        }
    }
}

fn explain(fault: DecodeError) -> Error {
    match fault {
        DecodeError::Refused { cause: SyntaxError::Annex(_), .. } => {
            anyhow!("{fault}. Convert it to Y4M with FFmpeg first")
        }
        _ => anyhow!("the stream is faulty, and only `rescu decode` reads past faults: {fault}"),
    }
}

fn refill(reader: &mut impl Read, chunk: &mut Vec<u8>, decoder: &mut Decoder) -> Result<()> {
    chunk.clear();
    match reader.take(Clock::HEAD_BYTES as u64).read_to_end(chunk)? {
        0 => decoder.finish(),
        _ => decoder.push(chunk),
    }
    Ok(())
}
