//! The seam: what the rest of the project may know of the syntax that it carries.

use std::fmt;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use crate::bits::BitReader;
use crate::clock::Clock;
use crate::decoder::{Frame, PictureReport};
use crate::encoder::{Coder, Preset, Search};
use crate::error::SyntaxError;
use crate::h261::{self, Format};
use crate::h263;
use crate::parsed::{Inherited, Parsed};
use crate::picture::{Picture, Position, Size};

/// A video coding standard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// H.261: CIF and QCIF only.
    #[default]
    H261,
    /// H.263 version 2: fewer bits, and any [`Size`].
    H263,
}

/// A name that is no [`Codec`]'s, or a size that the codec lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CodecError {
    /// No codec has this name.
    #[error("there is no codec `{0}`: choose h261 or h263")]
    Unknown(String),
    /// H.261 was asked for a size other than its two.
    #[error("H.261 codes only CIF (352x288) and QCIF (176x144), not {0}; H.263 codes any size")]
    Size(Size),
}

impl Codec {
    /// `h261` or `h263`: the codec's name as a setting, and the extension of its streams.
    pub fn name(self) -> &'static str {
        match self {
            Self::H261 => "h261",
            Self::H263 => "h263",
        }
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::H261 => "H.261",
            Self::H263 => "H.263",
        })
    }
}

impl FromStr for Codec {
    type Err = CodecError;

    fn from_str(name: &str) -> Result<Self, CodecError> {
        match name.trim().to_lowercase().replace('.', "").as_str() {
            "h261" => Ok(Self::H261),
            "h263" | "h263+" | "h263p" => Ok(Self::H263),
            _ => Err(CodecError::Unknown(name.to_owned())),
        }
    }
}

/// What a folder must provide to be a syntax. It is implemented by whatever describes the size.
pub(crate) trait Standard: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn codec(&self) -> Codec;
    fn size(&self) -> Size;
    /// The macroblock that `address` others precede in coding order.
    fn position(&self, address: usize) -> Position;
    /// The opposite of [`position`](Self::position).
    fn address(&self, position: Position) -> usize;
    fn max_picture_bits(&self) -> u32;
    /// The bits of a picture with every macroblock skipped.
    fn least_picture_bits(&self) -> u32;
    fn decode(
        &self,
        data: &[u8],
        bits: Range<usize>,
        reference: &Frame,
        out: &mut Frame,
    ) -> PictureReport;
    fn parsed(&self) -> Box<dyn Parsed>;
    fn coder(&self, preset: Preset, search: Search, threads: usize) -> Box<dyn Coder>;
}

/// A codec and a picture size that it can code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Syntax(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    H261(Format),
    H263(h263::Layout),
}

impl Syntax {
    /// Checks that the codec has this size.
    pub fn new(codec: Codec, size: Size) -> Result<Self, CodecError> {
        match codec {
            Codec::H261 => Format::try_from(size).map(Self::from),
            Codec::H263 => Ok(Self::h263(size)),
        }
    }

    /// H.263, which has every size.
    pub fn h263(size: Size) -> Self {
        Self(Kind::H263(h263::Layout(size)))
    }

    #[inline]
    pub(crate) fn standard(&self) -> &dyn Standard {
        match &self.0 {
            Kind::H261(format) => format,
            Kind::H263(layout) => layout,
        }
    }

    /// The codec.
    pub fn codec(self) -> Codec {
        self.standard().codec()
    }

    /// The size of the pictures as they are shown.
    pub fn size(self) -> Size {
        self.standard().size()
    }

    /// The format, if the codec is H.261.
    pub fn format(self) -> Option<Format> {
        match self.0 {
            Kind::H261(format) => Some(format),
            Kind::H263(_) => None,
        }
    }

    /// A mid-grey picture of whole macroblocks, as prediction needs it.
    pub fn blank(self) -> Picture {
        Picture::with_size(self.size().whole())
    }

    /// Every macroblock, in coding order.
    pub fn coding_order(self) -> impl Iterator<Item = Position> + Clone {
        (0..self.size().macroblock_count()).map(move |address| self.standard().position(address))
    }

    /// The most bits that the encoder gives one picture.
    pub fn max_picture_bits(self) -> u32 {
        self.standard().max_picture_bits()
    }

    /// The clock that suits a source of so many `pictures` in so many `seconds`.
    pub fn clock(self, pictures: u32, seconds: u32) -> Clock {
        match self.0 {
            Kind::H261(_) => Clock::STANDARD,
            Kind::H263(_) => Clock::for_rate(pictures, seconds),
        }
    }

    /// Room for the macroblocks of one picture, to be parsed in any order.
    pub fn parsed(self) -> Box<dyn Parsed> {
        self.standard().parsed()
    }
}

impl From<Format> for Syntax {
    /// H.261 in this format.
    fn from(format: Format) -> Self {
        Self(Kind::H261(format))
    }
}

/// What every picture header tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PictureHeader {
    /// The codec and the size.
    pub syntax: Syntax,
    /// The clock that TR counts by.
    pub clock: Clock,
    /// TR: the picture's time in ticks, modulo [`ticks_a_lap`](Self::ticks_a_lap).
    pub temporal_reference: u16,
    /// The number of values that TR has.
    pub ticks_a_lap: u16,
    /// Whether it says that the picture is intra, which H.261 cannot.
    pub is_intra: bool,
}

impl PictureHeader {
    /// Reads the header at the start of `bits`, a range of bit positions in `data`. An H.263 header
    /// that leans on an earlier one gives [`SyntaxError::NoFullHeader`].
    pub fn read(codec: Codec, data: &[u8], bits: Range<usize>) -> Result<Self, SyntaxError> {
        Self::read_next(codec, data, bits, &mut Inherited::default())
    }

    /// [`read`](Self::read) for the headers of a stream in turn, each with what those before it
    /// have passed on.
    pub fn read_next(
        codec: Codec,
        data: &[u8],
        bits: Range<usize>,
        inherited: &mut Inherited,
    ) -> Result<Self, SyntaxError> {
        match codec {
            Codec::H261 => h261::Header::read(data, bits).map(Self::from),
            Codec::H263 => {
                let header = h263::Header::read(&mut BitReader::new(data, bits), inherited.0)?;
                inherited.0 = Some(header.options);
                Ok(header.into())
            }
        }
    }

    /// The ticks since an earlier picture. A repeated TR should mean a whole lap, but in practice
    /// it comes from encoders that run faster than their clock, and counts as 1.
    pub fn ticks_since(&self, earlier: &Self) -> u16 {
        (self.temporal_reference.wrapping_sub(earlier.temporal_reference) % self.ticks_a_lap).max(1)
    }
}
