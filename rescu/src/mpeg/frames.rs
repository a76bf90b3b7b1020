//! Gathers units into frames that each stand alone, but for their references.

use super::error::Flaw;
use super::headers::{self, Extension, Format, PictureHeader, Sequence};
use super::matrices::Matrices;
use super::units::Unit;
use crate::plan::Kind;

/// The most bytes in one picture.
pub(super) const MAX_PICTURE_BYTES: usize = 2 << 20;

/// A frame picture or two field pictures, with the headers before them.
pub(super) struct Frame {
    pub kind: Kind,
    pub data: Vec<u8>,
    pub format: Format,
    pub field_periods: u32,
    /// Whether it has the header of a closed GOP.
    pub is_closed: bool,
    /// The mean over its slices.
    pub quantiser: f32,
}

/// What the last unit belonged to.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Part {
    #[default]
    Nothing,
    SequenceHeader,
    GroupHeader,
    PictureHeader,
    /// With the row of the last.
    Slices(u8),
    SequenceEnd,
}

/// The frame that is being gathered.
#[derive(Default)]
struct Draft {
    data: Vec<u8>,
    part: Part,
    kind: Option<Kind>,
    has_sequence_header: bool,
    is_closed: bool,
    /// One for each picture header.
    field_periods: Vec<u32>,
    slices: u32,
    quantisers: u32,
}

impl Draft {
    fn is_half(&self) -> bool {
        self.field_periods == [1]
    }
}

pub(super) struct Framer {
    sequence: Sequence,
    /// The last sequence header and its extensions.
    sequence_header: Vec<u8>,
    matrices: Matrices,
    draft: Draft,
}

impl Framer {
    /// For a stream whose next unit is the header of `sequence`.
    pub fn new(sequence: Sequence) -> Self {
        let (sequence_header, matrices, draft) = Default::default();
        Self { sequence, sequence_header, matrices, draft }
    }

    /// Takes out the frame so far, if it has slices and `unit` would begin the next.
    pub fn take_before(&mut self, unit: Unit) -> Result<Option<Frame>, Flaw> {
        let has_slices = matches!(self.draft.part, Part::Slices(_) | Part::SequenceEnd);
        match unit {
            _ if !has_slices => Ok(None),
            Unit::Picture if self.draft.is_half() => Ok(None),
            Unit::Sequence | Unit::Group if self.draft.is_half() => Err(Flaw::LoneField),
            Unit::Sequence | Unit::Group | Unit::Picture => Ok(self.take()),
            _ => Ok(None),
        }
    }

    /// Takes out the last frame of a stream, unless it is seen to be cut off.
    pub fn take_last(&mut self) -> Option<Frame> {
        let Format { height, is_mpeg2, .. } = self.sequence.format;
        let lines_a_row = if self.draft.field_periods.len() == 2 { 32 } else { 16 };
        let is_whole = match self.draft.part {
            // MPEG-2 begins a slice in every row. One slice of MPEG-1 may be the whole picture.
            Part::Slices(row) => {
                !is_mpeg2 || height > 2800 || usize::from(row) * lines_a_row >= height
            }
            part => part == Part::SequenceEnd,
        };
        if is_whole && !self.draft.is_half() { self.take() } else { None }
    }

    fn take(&mut self) -> Option<Frame> {
        let draft = std::mem::take(&mut self.draft);
        let kind = draft.kind?;
        // A receiver can then start at any I picture.
        let repeats = kind == Kind::I && !draft.has_sequence_header;
        Some(Frame {
            kind,
            data: if repeats {
                [&self.sequence_header[..], &draft.data].concat()
            } else {
                draft.data
            },
            format: self.sequence.format,
            field_periods: draft.field_periods.iter().sum(),
            is_closed: draft.is_closed,
            quantiser: draft.quantisers as f32 / draft.slices as f32,
        })
    }

    pub fn add(&mut self, unit: &[u8]) -> Result<(), Flaw> {
        let draft = &mut self.draft;
        match (Unit::of(unit), draft.part) {
            (Unit::Sequence, Part::Nothing | Part::SequenceHeader) => {
                self.sequence = Sequence::read(unit).ok_or(Flaw::Header)?;
                (self.sequence_header, self.matrices) = (unit.to_vec(), Matrices::default());
                (draft.part, draft.has_sequence_header) = (Part::SequenceHeader, true);
            }
            (Unit::Extension, Part::SequenceHeader) => {
                if Extension::of(unit) == Extension::Sequence {
                    self.sequence = self.sequence.extended(unit).ok_or(Flaw::Header)?;
                }
                self.sequence_header.extend(unit);
            }
            (Unit::Group, Part::Nothing | Part::SequenceHeader) => {
                draft.is_closed = headers::is_closed(unit).ok_or(Flaw::Header)?;
                draft.part = Part::GroupHeader;
            }
            (Unit::Picture, part) if part != Part::PictureHeader => {
                draft.kind.get_or_insert(PictureHeader::read(unit)?.kind);
                draft.field_periods.push(2);
                draft.part = Part::PictureHeader;
            }
            (Unit::Extension, Part::PictureHeader) if self.sequence.format.is_mpeg2 => {
                match Extension::of(unit) {
                    Extension::Matrices => return self.matrices.load(unit).ok_or(Flaw::Header),
                    Extension::PictureCoding => {
                        let periods = headers::field_periods(unit, self.sequence.is_progressive);
                        draft.field_periods.pop();
                        draft.field_periods.push(periods.ok_or(Flaw::Header)?);
                    }
                    Extension::Sequence | Extension::Other => {}
                }
            }
            (Unit::Slice(row), Part::PictureHeader | Part::Slices(_)) => {
                if !matches!(draft.field_periods[..], [_] | [1, 1]) {
                    return Err(Flaw::LoneField);
                }
                if draft.part == Part::PictureHeader {
                    self.matrices.write(&mut draft.data);
                }
                let quantiser = headers::quantiser(unit, self.sequence.format);
                draft.quantisers += quantiser.ok_or(Flaw::Header)?;
                (draft.part, draft.slices) = (Part::Slices(row), draft.slices + 1);
            }
            (Unit::SequenceEnd, Part::Slices(_) | Part::SequenceEnd) => {
                draft.part = Part::SequenceEnd
            }
            (Unit::UserData | Unit::Extension, _) => {}
            (Unit::System, _) => return Err(Flaw::Multiplexed),
            _ => return Err(Flaw::StartCode(unit.get(3).copied().unwrap_or(0))),
        }
        draft.data.extend(unit);
        let bytes = self.sequence_header.len() + draft.data.len();
        if bytes > MAX_PICTURE_BYTES { Err(Flaw::LargePicture) } else { Ok(()) }
    }
}
