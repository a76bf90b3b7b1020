//! The decoder for whole streams, whichever way they are stored.

use std::collections::VecDeque;

use rescu_codec::{Format, Picture, Sniffer};

use super::decoded::{DecodeError, DecodedPicture, Description};
use super::file_decoder::FileDecoder;
use super::plain_decoder::PlainDecoder;
use super::post_filter::StreamFilter;
use crate::container::recognise;

/// Decodes a plain H.261 or H.263 stream, or a `.rescu` file, from chunks of any size.
///
/// Damage never stops it. Each fault comes out once, as an error, and the next call goes on with
/// the pictures. Taking all pictures after each chunk keeps its memory bounded.
///
/// ```
/// # let chunks = [&b"\x00\x01\x00\x06\x00\x01\x14"[..], b"\x00\x00\x4d\x00\x00\x15\x40"];
/// let mut decoder = rescu::Decoder::new().with_any_size();
/// for chunk in chunks {
///     decoder.push(chunk);
/// }
/// decoder.finish();
/// while let Some(decoded) = decoder.next_picture()? {
///     let luma = decoded.picture().plane(rescu::Component::Y);
///     assert_eq!((luma.width(), luma.row(0)[0]), (176, 128));
/// }
/// # Ok::<(), rescu::DecodeError>(())
/// ```
#[derive(Default)]
pub struct Decoder {
    input: Input,
    any_size: bool,
    filter: Option<StreamFilter>,
    /// The faults of `pending`, or of the stream before it.
    errors: VecDeque<DecodeError>,
    /// A picture that waits until its faults have been told.
    pending: Option<Description>,
}

enum Input {
    Unknown { bytes: Vec<u8>, searched: usize, sniffer: Sniffer },
    Plain(Box<PlainDecoder>),
    File(Box<FileDecoder>),
}

impl Input {
    /// The picture that was decoded last.
    fn picture(&self) -> Option<&Picture> {
        match self {
            Self::Unknown { .. } => None,
            Self::Plain(plain) => plain.picture(),
            Self::File(file) => file.picture(),
        }
    }
}

impl Default for Input {
    fn default() -> Self {
        Self::Unknown { bytes: Vec::new(), searched: 0, sniffer: Sniffer::default() }
    }
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives pictures of any size. Without this, one that is neither CIF nor QCIF is an error, as
    /// a program that counts on [`Format`] needs it to be.
    #[must_use]
    pub fn with_any_size(self) -> Self {
        Self { any_size: true, ..self }
    }

    /// Smooths blocking and ringing in the pictures that come out. Later pictures still predict
    /// from the unfiltered ones.
    #[must_use]
    pub fn with_post_filter(self) -> Self {
        Self { filter: Some(StreamFilter::default()), ..self }
    }

    /// Adds the next bytes of the stream.
    pub fn push(&mut self, chunk: &[u8]) {
        match &mut self.input {
            Input::Unknown { bytes, .. } => bytes.extend_from_slice(chunk),
            Input::Plain(plain) => plain.push(chunk),
            Input::File(file) => file.push(chunk),
        }
        self.recognise_input(false);
    }

    /// Says that the stream has no more bytes. Only this completes the last picture of a plain one.
    pub fn finish(&mut self) {
        self.recognise_input(true);
        match &mut self.input {
            Input::Unknown { .. } => {}
            Input::Plain(plain) => plain.finish(),
            Input::File(file) => file.finish(),
        }
    }

    /// The next picture. `None` means that more bytes are needed or, after
    /// [`finish`](Self::finish), that the stream is over. After an error, call again to go on.
    pub fn next_picture(&mut self) -> Result<Option<DecodedPicture<'_>>, DecodeError> {
        if self.pending.is_none() && self.errors.is_empty() {
            self.pending = match &mut self.input {
                Input::Unknown { .. } => None,
                Input::Plain(plain) => plain.decode(&mut self.errors),
                Input::File(file) => file.decode(&mut self.errors),
            };
            let size = self.input.picture().map(Picture::size).filter(|_| self.pending.is_some());
            if let Some(size) =
                size.filter(|&size| !self.any_size && Format::try_from(size).is_err())
            {
                self.pending = None;
                self.errors.push_back(DecodeError::OtherSize(size));
            }
            if let Some(Description { number, report, .. }) = &self.pending {
                let number = *number;
                self.errors
                    .extend(report.damage.map(|damage| DecodeError::Syntax { number, damage }));
            }
        }
        if let Some(error) = self.errors.pop_front() {
            return Err(error);
        }
        let Some((picture, description)) = self.input.picture().zip(self.pending.take()) else {
            return Ok(None);
        };
        let report = &description.report;
        let filtered = self.filter.as_mut().and_then(|filter| {
            let quant = (report.modes.sent() > 0).then_some(report.mean_quant);
            filter.apply(description.codec, picture, quant);
            filter.picture()
        });
        Ok(Some(DecodedPicture { picture: filtered.unwrap_or(picture), description }))
    }

    /// How many pictures the source had, with those that were left out. Only the end of a `.rescu`
    /// file tells this, once [`next_picture`](Self::next_picture) has reached it.
    pub fn source_length(&self) -> Option<u64> {
        match &self.input {
            Input::File(file) => file.source_length(),
            Input::Unknown { .. } | Input::Plain(_) => None,
        }
    }

    fn recognise_input(&mut self, finished: bool) {
        let Input::Unknown { bytes, searched, sniffer } = &mut self.input else {
            return;
        };
        let input = match recognise(bytes, finished, searched) {
            Some(true) => Input::File(Box::new(FileDecoder::new())),
            Some(false) => match sniffer.sniff(bytes, finished) {
                Some(codec) => Input::Plain(Box::new(PlainDecoder::new(codec))),
                None => return,
            },
            None => return,
        };
        let bytes = std::mem::take(bytes);
        self.input = input;
        self.push(&bytes);
    }
}
