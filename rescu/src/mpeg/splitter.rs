//! From a stream of bytes to groups of pictures.

use std::io::Read;

use super::error::{Flaw, SplitError};
use super::frames::{Frame, Framer, MAX_PICTURE_BYTES};
use super::group::Group;
use super::headers::{Format, Sequence};
use super::units::{Unit, UnitReader};
use crate::plan::{Gop, Kind};

/// The most bytes in a group, and before the first sequence header.
const MAX_GROUP_BYTES: usize = 64 << 20;
/// The most B pictures in a row. A packet's tag can name a reference that far away.
const MAX_B_RUN: usize = 100;

/// Cuts a video elementary stream into [`Group`]s. It gives nothing more after an error.
///
/// It leaves out what no decoder could show: whatever comes before the first I picture or predicts
/// from there, and a last picture that is seen to be cut off.
pub struct Splitter<R> {
    units: UnitReader<R>,
    /// `None` until the first sequence header.
    framer: Option<Framer>,
    /// That of the first frame.
    format: Option<Format>,
    /// The I picture that ended the last group.
    next_intra: Option<Frame>,
    has_ended: bool,
    skipped_bytes: u64,
    is_cut_off: bool,
}

impl<R: Read> Splitter<R> {
    /// A splitter that reads `source` as far as it needs to, in large pieces.
    pub fn new(source: R) -> Self {
        Self {
            units: UnitReader::new(source),
            framer: None,
            format: None,
            next_intra: None,
            has_ended: false,
            skipped_bytes: 0,
            is_cut_off: false,
        }
    }

    /// How much of the stream's start was left out, but for zeros.
    pub fn skipped_bytes(&self) -> u64 {
        self.skipped_bytes
    }

    /// Whether the stream has ended inside a picture, which was left out.
    ///
    /// Only the headers are read, so a cut inside the last slice of a picture is not seen.
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off
    }

    fn flawed(&self, flaw: Flaw) -> SplitError {
        SplitError::Flawed { offset: self.units.offset, flaw }
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, SplitError> {
        while !self.has_ended
            && let Some(unit) = self.units.next(MAX_PICTURE_BYTES)?
        {
            if self.framer.is_none() && Unit::of(unit) == Unit::Sequence {
                self.framer = Sequence::read(unit).map(Framer::new);
            }
            let Some(framer) = &mut self.framer else {
                let is_stuffing = unit.iter().all(|&byte| byte == 0);
                self.skipped_bytes += if is_stuffing { 0 } else { unit.len() as u64 };
                self.has_ended = self.units.offset > MAX_GROUP_BYTES as u64;
                continue;
            };
            let (frame, added) = match framer.take_before(Unit::of(unit)) {
                Ok(frame) => (frame, framer.add(unit)),
                Err(flaw) => (None, Err(flaw)),
            };
            match added {
                Err(Flaw::Header) if self.units.is_exhausted() => {
                    (self.has_ended, self.is_cut_off) = (true, true);
                }
                added => added.map_err(|flaw| self.flawed(flaw))?,
            }
            if frame.is_some() {
                return Ok(frame);
            }
        }
        let framer = self.framer.as_mut().ok_or(SplitError::NotMpeg)?;
        if std::mem::replace(&mut self.has_ended, true) {
            return Ok(None);
        }
        let last = framer.take_last();
        self.is_cut_off = last.is_none();
        Ok(last)
    }

    fn next_group(&mut self) -> Result<Group, SplitError> {
        let is_first = self.next_intra.is_none();
        let mut frames = Vec::from_iter(self.next_intra.take());
        let (mut bytes, mut b_run) = (0, 0);
        while let Some(frame) = self.next_frame()? {
            if *self.format.get_or_insert(frame.format) != frame.format {
                return Err(self.flawed(Flaw::NewFormat));
            }
            match (&frames[..], frame.kind) {
                ([], Kind::P | Kind::B) => self.skipped_bytes += frame.data.len() as u64,
                ([intra], Kind::B) if is_first && !intra.is_closed => {
                    self.skipped_bytes += frame.data.len() as u64
                }
                ([_, ..], Kind::I) => {
                    self.next_intra = Some(frame);
                    break;
                }
                (_, kind) => {
                    b_run = if kind == Kind::B { b_run + 1 } else { 0 };
                    bytes += frame.data.len();
                    frames.push(frame);
                }
            }
            if frames.len() > Gop::MAX_LENGTH || b_run > MAX_B_RUN || bytes > MAX_GROUP_BYTES {
                return Err(self.flawed(Flaw::LargeGroup));
            }
        }
        if frames.is_empty() { Err(SplitError::NoIntraPicture) } else { Ok(Group::new(frames)) }
    }
}

impl<R: Read> Iterator for Splitter<R> {
    type Item = Result<Group, SplitError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended && self.next_intra.is_none() {
            return None;
        }
        let group = self.next_group();
        self.has_ended |= group.is_err();
        Some(group)
    }
}
