//! Puts MPEG pictures together from their packets, and gives them out in coding order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use crate::plan::Kind;
use crate::rtp::{Malformed, Packet, Reference, Sequence, rfc2250};
use crate::session::receiver::event::PacketFate;
use crate::units::PictureNumber;

/// The most that waits. Beyond it the oldest pictures go.
const MAX_BYTES: usize = 64 << 20;
const MAX_PICTURES: usize = 2048;
/// What holding a packet is taken to cost beside its payload.
const ENTRY_BYTES: usize = 64;

/// What every packet of a picture says of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Heading {
    /// The sequence number of its first packet, which is its place in coding order.
    pub first: Sequence,
    pub number: PictureNumber,
    pub reference: Reference,
    pub timestamp: u32,
}

/// A picture of which some packets have come.
pub(super) struct Assembly {
    pub heading: Heading,
    pub kind: Kind,
    pieces: BTreeMap<Sequence, Vec<u8>>,
    /// The packet with the marker.
    last: Option<Sequence>,
    whole_since: Option<Duration>,
    bytes: usize,
}

impl Assembly {
    pub fn into_data(self) -> Vec<u8> {
        self.pieces.into_values().flatten().collect()
    }
}

#[derive(Default)]
pub(super) struct Assembler {
    waiting: BTreeMap<Sequence, Assembly>,
    bytes: usize,
    /// The first packet of the last picture that has left, whole or not.
    floor: Option<Sequence>,
    /// The packets of the last unbroken run of whole pictures.
    run: Option<Range<Sequence>>,
}

impl Assembler {
    pub fn wants(&self, heading: Heading) -> bool {
        self.floor < Some(heading.first)
    }

    pub fn holds(&self, number: PictureNumber) -> bool {
        self.waiting.values().any(|picture| picture.heading.number == number)
    }

    pub fn add(
        &mut self,
        now: Duration,
        heading: Heading,
        packet: &Packet,
    ) -> Result<PacketFate, Malformed> {
        let (kind, data) = rfc2250::parse(&packet.payload)?;
        let sequence = heading.first + packet.sequence.wrapping_sub(heading.first.wrapped()).into();
        if !self.wants(heading) {
            let was_used = self.run.as_ref().is_some_and(|run| run.contains(&sequence));
            return Ok(if was_used { PacketFate::Duplicate } else { PacketFate::TooLate });
        }
        let picture = self.waiting.entry(heading.first).or_insert_with(|| Assembly {
            heading,
            kind,
            pieces: BTreeMap::new(),
            last: None,
            whole_since: None,
            bytes: 0,
        });
        if picture.pieces.contains_key(&sequence) {
            return Ok(PacketFate::Duplicate);
        }
        let highest = picture.pieces.keys().next_back().copied();
        let is_outside = picture.last.is_some_and(|last| sequence > last)
            || packet.marker && highest > Some(sequence);
        if picture.heading != heading || is_outside {
            return Err(Malformed::Inconsistent);
        }
        // The second field of a frame may be of another type.
        if sequence == heading.first {
            picture.kind = kind;
        }
        picture.pieces.insert(sequence, data.to_vec());
        picture.last = picture.last.or(packet.marker.then_some(sequence));
        if picture.last == Some(heading.first + (picture.pieces.len() as i64 - 1)) {
            picture.whole_since = Some(now);
        }
        picture.bytes += ENTRY_BYTES + data.len();
        self.bytes += ENTRY_BYTES + data.len();
        while self.bytes > MAX_BYTES || self.waiting.len() > MAX_PICTURES {
            self.take_first();
        }
        Ok(PacketFate::InTime)
    }

    /// When the first picture that waits is to leave: at once if it is whole and nothing is missing
    /// before it, and else once any picture has been whole for `patience`.
    pub fn next_time(&self, patience: Duration) -> Option<Duration> {
        let (&first, picture) = self.waiting.first_key_value()?;
        let is_next = self.run.as_ref().map_or(picture.kind == Kind::I, |run| run.end == first);
        if is_next && picture.whole_since.is_some() {
            return Some(Duration::ZERO);
        }
        Some(self.waiting.values().filter_map(|picture| picture.whole_since).min()? + patience)
    }

    /// The next whole picture whose time has come.
    pub fn poll(&mut self, now: Duration, patience: Duration) -> Option<Assembly> {
        loop {
            self.next_time(patience).filter(|&time| time <= now)?;
            let picture = self.take_first()?;
            if let Some(last) = picture.whole_since.and(picture.last) {
                let first = picture.heading.first;
                let unbroken = self.run.take().filter(|run| run.end == first);
                self.run = Some(unbroken.map_or(first, |run| run.start)..last + 1);
                return Some(picture);
            }
        }
    }

    fn take_first(&mut self) -> Option<Assembly> {
        let (first, picture) = self.waiting.pop_first()?;
        (self.floor, self.bytes) = (Some(first), self.bytes - picture.bytes);
        Some(picture)
    }
}
