//! Decoding a stream whose bytes are pushed, and judging it at its end.

use anyhow::{Result, ensure};
use rescu::container::MAGIC;
use rescu::{DecodeError, DecodedPicture, Decoder, SyntaxError};

use super::faults::Faults;
use super::signature::{plain_codec, refuse_other_kinds};
use crate::output::notice;

/// What is known of a stream once all its pictures have been decoded.
#[non_exhaustive]
pub struct Ending {
    /// What was wrong with it.
    pub faults: Faults,
    /// The pictures of its source, if it counts them.
    pub source_length: Option<u64>,
}

/// A Decoder that collects its faults.
pub struct Reading {
    name: String,
    decoder: Decoder,
    faults: Faults,
    refusals: Vec<SyntaxError>,
    begins_well: bool,
    any_use: bool,
    /// Whether no damage has been reported for the picture that comes next.
    is_sound: bool,
    /// The pictures that lack GOBs, with no other fault.
    incomplete: u64,
}

impl Reading {
    /// Starts on the input that messages call `name`. Its `head` is only looked at.
    pub fn new(name: &str, head: &[u8]) -> Result<Self> {
        refuse_other_kinds(name, head)?;
        Ok(Self {
            name: name.to_owned(),
            decoder: Decoder::new().with_any_size(),
            faults: Faults::new(name),
            refusals: Vec::new(),
            begins_well: plain_codec(head).is_some() || head.starts_with(&MAGIC),
            any_use: false,
            is_sound: true,
            incomplete: 0,
        })
    }

    /// Passes the pictures through the post-filter.
    #[must_use]
    pub fn with_post_filter(self) -> Self {
        Self { decoder: self.decoder.with_post_filter(), ..self }
    }

    /// Takes the next chunk, or `None` at the end, and gives `take` the pictures that it completes.
    pub fn push(
        &mut self,
        chunk: Option<&[u8]>,
        take: impl FnMut(&DecodedPicture<'_>) -> Result<()>,
    ) -> Result<()> {
        match chunk {
            Some(chunk) => self.decoder.push(chunk),
            None => self.decoder.finish(),
        }
        self.drain(false, take)
    }

    /// Takes bytes that are known to be whole pictures of a plain stream, which spares the wait for
    /// the next start code.
    pub fn push_whole(
        &mut self,
        bytes: &[u8],
        take: impl FnMut(&DecodedPicture<'_>) -> Result<()>,
    ) -> Result<()> {
        self.decoder.push(bytes);
        self.decoder.finish();
        self.drain(true, take)
    }

    fn drain(
        &mut self,
        is_whole: bool,
        mut take: impl FnMut(&DecodedPicture<'_>) -> Result<()>,
    ) -> Result<()> {
        while let Some(outcome) = self.decoder.next_picture().transpose() {
            match outcome {
                Ok(decoded) => {
                    self.incomplete +=
                        u64::from(self.is_sound && !decoded.concealed_region().is_empty());
                    // Any bytes hold something like a damaged picture, sooner or later.
                    self.any_use |= std::mem::replace(&mut self.is_sound, true)
                        || self.begins_well && decoded.modes().sent() > 0;
                    take(&decoded)?;
                }
                Err(DecodeError::Refused { cause, .. }) if self.refusals.contains(&cause) => {}
                // Absent GOBs are then no sign of a cut, and bits before a start code are padding.
                Err(DecodeError::CutShort(_) | DecodeError::Stray { .. }) if is_whole => {}
                Err(fault) => {
                    if let DecodeError::Refused { cause, .. } = fault {
                        self.refusals.push(cause);
                    }
                    self.is_sound &= !matches!(fault, DecodeError::Syntax { .. });
                    self.faults.add(fault);
                }
            }
        }
        Ok(())
    }

    /// Judges the stream after its end. One of which nothing could be decoded is an error.
    pub fn conclude(self) -> Result<Ending> {
        let Self { name, faults, incomplete, .. } = self;
        if !self.any_use {
            ensure!(self.begins_well, "{name}: {}", DecodeError::Unrecognised);
            return Err(faults.into_failure());
        }
        if incomplete > 0 && faults.is_empty() {
            notice(format_args!(
                "{name}: {incomplete} pictures lack GOBs, which keep their earlier content"
            ));
        }
        Ok(Ending { faults, source_length: self.decoder.source_length() })
    }
}
