//! The encoder's settings.

use std::time::Duration;

use rescu_codec::{Codec, CodecError, Format, PictureEncoder, Preset, Quant, Search, Size, Syntax};

use crate::units::{Bitrate, FrameRate, Ptdd};

/// How the encoder decides what a picture may cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rate {
    /// One QUANT for all pictures, raised only where the codec's limits demand it.
    Quant(Quant),
    /// The best pictures that this rate allows. An easy scene may take less.
    Average(Bitrate),
    /// Exactly this rate, padded with stuffing where needed, and within the codec's Annex B.
    Constant(Bitrate),
}

impl Default for Rate {
    fn default() -> Self {
        Self::Quant(Quant::default())
    }
}

/// The settings of an [`Encoder`](crate::Encoder).
#[derive(Clone, Debug)]
#[must_use]
pub struct EncoderConfig {
    pub(crate) syntax: Syntax,
    pub(crate) frame_rate: FrameRate,
    pub(crate) rate: Rate,
    pub(crate) buffer: Option<Duration>,
    pub(crate) ptdd: Option<Ptdd>,
    pub(crate) intra_period: Option<u32>,
    pub(crate) preset: Option<Preset>,
    /// Whether there is time to spare, as in a live stream, so that an unset preset may be the best.
    pub(crate) is_unhurried: bool,
    pub(crate) search: Search,
    pub(crate) threads: usize,
    pub(crate) kept_pictures: usize,
}

impl EncoderConfig {
    /// A plain stream at QUANT 8, on one thread, with one intra picture at the start. H.263 has any
    /// size, and H.261 only CIF and QCIF.
    pub fn for_codec(codec: Codec, size: Size, frame_rate: FrameRate) -> Result<Self, CodecError> {
        Ok(Self::of(Syntax::new(codec, size)?, frame_rate))
    }

    /// [`for_codec`](Self::for_codec) with H.261.
    pub fn new(format: Format, frame_rate: FrameRate) -> Self {
        Self::of(format.into(), frame_rate)
    }

    pub(crate) fn of(syntax: Syntax, frame_rate: FrameRate) -> Self {
        Self {
            syntax,
            frame_rate,
            rate: Rate::default(),
            buffer: None,
            ptdd: None,
            intra_period: None,
            preset: None,
            is_unhurried: false,
            search: Search::Fast,
            threads: 1,
            kept_pictures: 1,
        }
    }

    /// Sets the quantiser or the bit rate.
    pub fn with_rate(self, rate: Rate) -> Self {
        Self { rate, ..self }
    }

    /// Sets how far the stream may run ahead of its bit rate, as the time that the excess takes to
    /// send. The default, 280 ms, keeps any ten seconds within 3%. A zero buffer allows no picture
    /// more than its own interval's bits.
    pub fn with_buffer(self, buffer: Duration) -> Self {
        Self { buffer: Some(buffer), ..self }
    }

    /// Sets the distance between periodic pictures. Above 1 the stream is not a plain one.
    pub fn with_ptdd(self, ptdd: Ptdd) -> Self {
        Self { ptdd: Some(ptdd), ..self }
    }

    /// Asks for an intra picture every so many pictures; 0 for the first only.
    pub fn with_intra_period(self, pictures: u32) -> Self {
        Self { intra_period: Some(pictures), ..self }
    }

    /// Sets the effort spent on saving bits. Without this it is [`Preset::Default`], except that
    /// [`Scheme::Auto`](crate::Scheme::Auto) takes [`Preset::Best`] up to the size of CIF.
    pub fn with_preset(self, preset: Preset) -> Self {
        Self { preset: Some(preset), ..self }
    }

    pub(super) fn picture_encoder(&self) -> PictureEncoder {
        let is_small = self.size().macroblock_count() <= Size::from(Format::Cif).macroblock_count();
        let unset = if self.is_unhurried && is_small { Preset::Best } else { Preset::Default };
        PictureEncoder::new(self.syntax, self.preset.unwrap_or(unset), self.search, self.threads)
    }

    /// Sets the motion search.
    pub fn with_search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// Lets this many threads share each picture; 0 counts as 1. The bytes do not depend on it.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Keeps the last 1 to 32 periodic pictures for
    /// [`select_reference`](crate::Encoder::select_reference). The default is 1.
    pub fn with_kept_pictures(self, kept_pictures: usize) -> Self {
        Self { kept_pictures, ..self }
    }

    /// The codec.
    pub fn codec(&self) -> Codec {
        self.syntax.codec()
    }

    /// The size of the pictures.
    pub fn size(&self) -> Size {
        self.syntax.size()
    }

    /// The source's pictures a second.
    pub fn frame_rate(&self) -> FrameRate {
        self.frame_rate
    }

    /// The quantiser or the bit rate.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The distance between periodic pictures, if one was set.
    pub fn ptdd(&self) -> Option<Ptdd> {
        self.ptdd
    }
}
