//! The few fields of the headers that say what a picture is, and when it is shown (H.262, 6.2).

use super::error::Flaw;
use super::units::Fields;
use crate::plan::Kind;
use crate::units::FrameRate;

/// By frame_rate_code, from 1. The last five are not in the standards, but FFmpeg writes them.
const FRAME_RATES: [(u32, u32); 13] = [
    (24_000, 1001),
    (24, 1),
    (25, 1),
    (30_000, 1001),
    (30, 1),
    (50, 1),
    (60_000, 1001),
    (60, 1),
    (15, 1),
    (5, 1),
    (10, 1),
    (12, 1),
    (15, 1),
];

/// What stays the same throughout a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Format {
    pub width: usize,
    pub height: usize,
    pub frame_rate: FrameRate,
    pub is_mpeg2: bool,
}

/// A sequence header, with what its extension adds.
#[derive(Clone, Copy)]
pub(super) struct Sequence {
    pub format: Format,
    pub is_progressive: bool,
}

impl Sequence {
    pub fn read(unit: &[u8]) -> Option<Self> {
        let mut fields = Fields::of(unit);
        let (width, height) = (fields.read(12)? as usize, fields.read(12)? as usize);
        let rate_code = fields.skip(4).read(4)? as usize;
        let (pictures, seconds) = *FRAME_RATES.get(rate_code.checked_sub(1)?)?;
        let frame_rate = FrameRate::new(pictures, seconds).ok()?;
        let marker = fields.skip(18).flag()?;
        let format = Format { width, height, frame_rate, is_mpeg2: false };
        (marker && width > 0 && height > 0).then_some(Self { format, is_progressive: true })
    }

    /// The same with a sequence extension, which only MPEG-2 has.
    pub fn extended(self, unit: &[u8]) -> Option<Self> {
        let Format { width, height, frame_rate, .. } = self.format;
        let mut fields = Fields::of(unit);
        let is_progressive = fields.skip(12).flag()?;
        let width = width | (fields.skip(2).read(2)? as usize) << 12;
        let height = height | (fields.read(2)? as usize) << 12;
        let pictures = frame_rate.numerator() * (fields.skip(22).read(2)? + 1);
        let seconds = frame_rate.denominator() * (fields.read(5)? + 1);
        let frame_rate = FrameRate::new(pictures, seconds).ok()?;
        let format = Format { width, height, frame_rate, is_mpeg2: true };
        Some(Self { format, is_progressive }).filter(|_| !self.format.is_mpeg2)
    }
}

/// The extensions that matter here (table 6-2).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extension {
    Sequence,
    Matrices,
    PictureCoding,
    Other,
}

impl Extension {
    pub fn of(unit: &[u8]) -> Self {
        match Fields::of(unit).read(4) {
            Some(1) => Self::Sequence,
            Some(3) => Self::Matrices,
            Some(8) => Self::PictureCoding,
            _ => Self::Other,
        }
    }
}

/// A GOP header's closed_gop.
pub(super) fn is_closed(unit: &[u8]) -> Option<bool> {
    Fields::of(unit).skip(25).flag()
}

/// A slice's quantiser_scale_code.
pub(super) fn quantiser(unit: &[u8], format: Format) -> Option<u32> {
    Fields::of(unit).skip(if format.is_mpeg2 && format.height > 2800 { 3 } else { 0 }).read(5)
}

#[derive(Clone, Copy)]
pub(crate) struct PictureHeader {
    pub temporal_reference: u16,
    pub kind: Kind,
    /// Each direction's full_pel flag and f_code, in four bits. They are 0 where unused.
    pub forward: u8,
    pub backward: u8,
}

impl PictureHeader {
    pub fn read(unit: &[u8]) -> Result<Self, Flaw> {
        let mut fields = Fields::of(unit);
        let mut read = |bits| fields.read(bits).ok_or(Flaw::Header);
        let temporal_reference = read(10)? as u16;
        let kind = match read(3)? {
            1 => Kind::I,
            2 => Kind::P,
            3 => Kind::B,
            4 => return Err(Flaw::DPicture),
            _ => return Err(Flaw::Header),
        };
        let _vbv_delay = read(16)?;
        let forward = read(if kind == Kind::I { 0 } else { 4 })? as u8;
        let backward = read(if kind == Kind::B { 4 } else { 0 })? as u8;
        Ok(Self { temporal_reference, kind, forward, backward })
    }
}

/// For how many field periods a picture is shown, by its coding extension (6.3.10). It is 1 only for
/// a field picture.
pub(super) fn field_periods(unit: &[u8], is_progressive: bool) -> Option<u32> {
    let mut fields = Fields::of(unit);
    let structure = fields.skip(22).read(2)?;
    let (top_first, repeats) = (fields.flag()?, fields.skip(5).flag()?);
    match (structure, repeats, is_progressive) {
        (0, ..) => None,
        (1 | 2, ..) => Some(1),
        (_, false, _) => Some(2),
        (_, true, false) => Some(3),
        (_, true, true) => Some(if top_first { 6 } else { 4 }),
    }
}
