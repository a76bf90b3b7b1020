//! Start codes, and the units of a stream that lie between them.

use std::io::{self, Read};

/// The prefix 00 00 01 and the code itself.
const START_CODE_BYTES: usize = 4;
const CHUNK_BYTES: u64 = 16 << 10;

/// What a unit holds, by its start code (H.262, table 6-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Picture,
    /// With the row of macroblocks in which it begins, from 1.
    Slice(u8),
    UserData,
    Sequence,
    Extension,
    SequenceEnd,
    Group,
    System,
    Reserved(u8),
    /// The bytes before a stream's first start code.
    Junk,
}

impl Unit {
    pub fn of(unit: &[u8]) -> Self {
        let [0, 0, 1, code, ..] = *unit else {
            return Self::Junk;
        };
        match code {
            0 => Self::Picture,
            1..=0xaf => Self::Slice(code),
            0xb2 => Self::UserData,
            0xb3 => Self::Sequence,
            0xb5 => Self::Extension,
            0xb7 => Self::SequenceEnd,
            0xb8 => Self::Group,
            0xb9.. => Self::System,
            _ => Self::Reserved(code),
        }
    }
}

/// Where the unit at the start of `data` ends, if that is not before `searched`.
fn end_of_unit(data: &[u8], searched: usize) -> Option<usize> {
    let from = searched.max(if Unit::of(data) == Unit::Junk { 1 } else { START_CODE_BYTES });
    let mut words = data.get(from..)?.windows(START_CODE_BYTES);
    words.position(|word| word[..3] == [0, 0, 1]).map(|place| from + place)
}

/// The units of `data`, each with its start code.
pub(crate) fn units(mut data: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let end = end_of_unit(data, 0).unwrap_or(data.len());
        data.split_off(..end).filter(|unit| !unit.is_empty())
    })
}

/// The same for a stream that is read as it comes.
pub(super) struct UnitReader<R> {
    source: R,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been given out.
    taken: usize,
    has_ended: bool,
    /// Where in the stream the next unit begins.
    pub offset: u64,
}

impl<R: Read> UnitReader<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), taken: 0, has_ended: false, offset: 0 }
    }

    /// The next unit, or a part of it that is longer than `limit`.
    pub fn next(&mut self, limit: usize) -> io::Result<Option<&[u8]>> {
        let mut searched = 0;
        let length = loop {
            let rest = &self.buffer[self.taken..];
            match end_of_unit(rest, searched) {
                Some(end) => break end,
                None if self.has_ended || rest.len() > limit + START_CODE_BYTES => {
                    break rest.len();
                }
                None => searched = rest.len().saturating_sub(START_CODE_BYTES - 1),
            }
            self.buffer.drain(..std::mem::take(&mut self.taken));
            let read = self.source.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.buffer)?;
            self.has_ended = read == 0;
        };
        self.taken += length;
        self.offset += length as u64;
        Ok(Some(&self.buffer[self.taken - length..self.taken]).filter(|unit| !unit.is_empty()))
    }

    /// Whether the last unit has been given out.
    pub fn is_exhausted(&self) -> bool {
        self.has_ended && self.taken == self.buffer.len()
    }
}

/// Reads the fields of a unit.
pub(super) struct Fields<'a> {
    unit: &'a [u8],
    bit: usize,
}

impl<'a> Fields<'a> {
    pub fn of(unit: &'a [u8]) -> Self {
        Self { unit, bit: 8 * START_CODE_BYTES }
    }

    /// `None` past the end.
    pub fn read(&mut self, bits: usize) -> Option<u32> {
        self.bit += bits;
        (self.bit - bits..self.bit).try_fold(0, |value, bit| {
            Some(value << 1 | u32::from(self.unit.get(bit / 8)? >> (7 - bit % 8) & 1))
        })
    }

    pub fn flag(&mut self) -> Option<bool> {
        Some(self.read(1)? == 1)
    }

    pub fn skip(&mut self, bits: usize) -> &mut Self {
        self.bit += bits;
        self
    }
}
