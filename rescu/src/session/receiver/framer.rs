//! Sorts a stock sender's packets into pictures.
//!
//! Markers come early or not at all, timestamps jump, one packet may hold several pictures, and some
//! hold none. So the sequence numbers and the start codes decide which picture a bit belongs to, and
//! timestamps only say how far apart the pictures are, where that is credible.

use std::collections::BTreeMap;
use std::time::Duration;

use rescu_codec::{Clock, Hint, PictureHeader, Piece, Start};

use crate::repair::{Basis, Fragment};
use crate::rtp::{Packet, PayloadFormat, Sequence, Ticks};
use crate::units::PictureNumber;

/// How many packets are remembered.
const MEMORY: usize = 2048;
/// RFC 3550's bounds, in packets, for what is still the same run of a sender.
const MAX_DROPOUT: i64 = 3000;
const MAX_MISORDER: i64 = 100;
/// A timestamp that gains more than this on the receiver's clock in one step has jumped.
const MOST_GAIN: Ticks = Ticks(2 * Ticks::PER_SECOND);
/// The step to a picture that has no credible time: at least a millisecond after a jump, and one
/// tick of the usual picture clock inside a packet.
const LEAST_STEP: Ticks = Ticks(90);
const USUAL_STEP: Ticks = Ticks(3003);

/// A packet of video.
#[derive(Clone, Copy)]
struct Seen {
    sequence: Sequence,
    /// As it was sent.
    timestamp: u32,
    marker: bool,
    arrived: Duration,
    /// It starts with a picture header.
    begins: bool,
    /// The times of the first and the last picture that it holds bits of.
    first: Ticks,
    last: Ticks,
}

impl Seen {
    /// The time that another timestamp stands for, if there is no jump between the two.
    fn time_of(&self, timestamp: u32) -> Ticks {
        self.first + Ticks((timestamp.wrapping_sub(self.timestamp) as i32).into())
    }

    /// The same, if it is credible for a later picture that arrives at `now`.
    fn later_time_of(&self, now: Duration, timestamp: u32) -> Option<Ticks> {
        let latest = self.last + now.saturating_sub(self.arrived).into() + MOST_GAIN;
        Some(self.time_of(timestamp)).filter(|&time| time > self.last && time <= latest)
    }
}

/// What a packet brings.
#[derive(Default)]
pub(super) struct Framed {
    /// Each with the time of its picture, which is also that picture's number.
    pub fragments: Vec<(Ticks, Fragment)>,
    /// Pictures that turn out to end with these packets.
    pub ends: Vec<(PictureNumber, Sequence)>,
    /// Pictures that turn out to predict from another than was thought.
    pub bases: Vec<(PictureNumber, Basis)>,
    /// The sender has set its sequence numbers back.
    pub is_renumbered: bool,
}

pub(super) struct Framer {
    format: PayloadFormat,
    /// The first packet's time.
    origin: Ticks,
    /// `None` for a packet with no video.
    seen: BTreeMap<Sequence, Option<Seen>>,
    /// The references of pictures that have had a gap before them.
    bases: BTreeMap<PictureNumber, Basis>,
}

pub(super) fn number(time: Ticks) -> PictureNumber {
    PictureNumber::new(time.0.max(0) as u64)
}

impl Framer {
    pub fn new(format: PayloadFormat, origin: Ticks) -> Self {
        Self { format, origin, seen: BTreeMap::new(), bases: BTreeMap::new() }
    }

    pub fn basis(&self, picture: PictureNumber) -> Basis {
        self.bases.get(&picture).copied().unwrap_or(Basis::Previous)
    }

    fn widen(&self, sequence: u16) -> Sequence {
        self.seen.last_key_value().map_or(sequence.into(), |(newest, _)| newest.nearest(sequence))
    }

    /// The nearest video on either side.
    fn around(&self, sequence: Sequence) -> (Option<Seen>, Option<Seen>) {
        let before = self.seen.range(..sequence).rev().find_map(|(_, seen)| *seen);
        (before, self.seen.range(sequence + 1..).find_map(|(_, seen)| *seen))
    }

    /// Whether no packet is missing between two.
    fn adjoin(&self, earlier: Sequence, later: Sequence) -> bool {
        self.seen.range(earlier + 1..later).count() as i64 == later.0 - earlier.0 - 1
    }

    /// Whether a timestamp lies among those of the packets around a sequence number.
    pub fn fits(&self, sequence: u16, timestamp: u32) -> bool {
        let (before, after) = self.around(self.widen(sequence));
        before.zip(after).is_some_and(|(before, after)| {
            timestamp.wrapping_sub(before.timestamp)
                <= after.timestamp.wrapping_sub(before.timestamp)
        })
    }

    /// Takes a packet that uses up a sequence number but holds no video.
    pub fn pass(&mut self, sequence: u16) -> Framed {
        let (sequence, mut framed) = (self.widen(sequence), Framed::default());
        if !self.seen.contains_key(&sequence) {
            self.remember(sequence, None);
            if let (Some(before), after) = self.around(sequence) {
                self.join(before, after, &mut framed);
            }
        }
        framed
    }

    /// Takes a packet of video. `None` if it cannot be of this run of the sender.
    pub fn place(&mut self, now: Duration, packet: &Packet, piece: Piece) -> Option<Framed> {
        let (mut sequence, timestamp) = (self.widen(packet.sequence), packet.timestamp);
        let begins = self.format.begins_picture(&piece);
        let mut framed = Framed::default();
        let first = match self.first_time(now, sequence, timestamp, begins) {
            Some(time) => time,
            None => {
                let newest = self.seen.values().rev().find_map(|seen| *seen)?;
                let time = newest.later_time_of(now, timestamp)?;
                (sequence + MAX_MISORDER < newest.sequence).then_some(())?;
                self.seen.clear();
                (sequence, framed.is_renumbered) = (packet.sequence.into(), true);
                time
            }
        };

        let pieces = self.split(first, piece);
        let (last, count, marker) = (pieces.last()?.0, pieces.len(), packet.marker);
        for (place, (time, piece)) in pieces.into_iter().enumerate() {
            let marker = marker || place + 1 < count;
            framed.fragments.push((time, Fragment { sequence, marker, piece }));
        }
        if !self.seen.contains_key(&sequence) {
            let seen = Seen { sequence, timestamp, marker, arrived: now, begins, first, last };
            self.remember(sequence, Some(seen));
            let (before, after) = self.around(sequence);
            if let Some(before) = before {
                self.join(before, Some(seen), &mut framed);
            }
            self.join(seen, after, &mut framed);
        }
        Some(framed)
    }

    fn remember(&mut self, sequence: Sequence, seen: Option<Seen>) {
        self.seen.insert(sequence, seen);
        if self.seen.len() > MEMORY {
            self.seen.pop_first();
        }
    }

    /// The time of the picture that a packet's first bits belong to.
    fn first_time(
        &self,
        now: Duration,
        sequence: Sequence,
        timestamp: u32,
        begins: bool,
    ) -> Option<Ticks> {
        if let Some(known) = self.seen.get(&sequence) {
            return known.filter(|known| known.timestamp == timestamp).map(|known| known.first);
        }
        let (before, after) = self.around(sequence);
        let goes_on = |before: &Seen| {
            !begins && (before.timestamp == timestamp || self.adjoin(before.sequence, sequence))
        };
        if let Some(before) = before.filter(goes_on) {
            return Some(before.last);
        }
        if let Some(after) = after.filter(|after| !after.begins && after.timestamp == timestamp) {
            return Some(after.first);
        }
        let by_after = after.map(|after| after.time_of(timestamp)).filter(|&time| {
            after.is_some_and(|after| time < after.first)
                && before.is_none_or(|before| time > before.last)
        });
        let Some(before) = before else {
            return if after.is_some() { by_after } else { Some(self.origin) };
        };
        let after_jump = || {
            let step = Ticks::from(now.saturating_sub(before.arrived)).max(LEAST_STEP);
            let room = after.map_or(step, |after| Ticks((after.first - before.last).0 / 2));
            let is_near = sequence <= before.sequence + MAX_DROPOUT;
            is_near.then(|| before.last + step.min(room).max(Ticks(1)))
        };
        before.later_time_of(now, timestamp).or(by_after).or_else(after_jump)
    }

    /// Cuts a piece where pictures begin. Their temporal references time them (RFC 4587, 4.1).
    fn split(&self, first: Ticks, piece: Piece) -> Vec<(Ticks, Piece)> {
        let starts = self.format.picture_starts(&piece).filter(|&bit| bit > piece.bits.start);
        let mut cuts: Vec<_> = starts.collect();
        if cuts.is_empty() {
            return vec![(first, piece)];
        }
        cuts.push(piece.bits.end);
        let header =
            |bit| PictureHeader::read(self.format.codec()?, &piece.data, bit..piece.bits.end).ok();
        let (mut time, mut previous) = (first, header(piece.bits.start));
        let data = piece.data[..cuts[0].div_ceil(8)].to_vec();
        let head =
            Piece { data, bits: piece.bits.start..cuts[0], hint: piece.hint.clone(), ..piece };
        let later = cuts.windows(2).map(|cut| {
            let (from, to, own) = (cut[0], cut[1], header(cut[0]));
            let step = own.zip(std::mem::replace(&mut previous, own)).map(|(own, previous)| {
                let periods = i64::from(own.ticks_since(&previous)) * i64::from(own.clock.period());
                Ticks(periods * Ticks::PER_SECOND / i64::from(Clock::BASE))
            });
            time = time + step.unwrap_or(USUAL_STEP).min(MOST_GAIN);
            let data = piece.data[from / 8..to.div_ceil(8)].to_vec();
            let bits = from % 8..from % 8 + to - from;
            (time, Piece { start: Start::Code, data, bits, hint: Hint::None })
        });
        [(first, head)].into_iter().chain(later).collect()
    }

    /// Works out what follows from two packets of video with no other known between them.
    fn join(&mut self, earlier: Seen, later: Option<Seen>, framed: &mut Framed) {
        // Those with no video are given to the picture, so that it sees no gap where they are.
        let places = (1..).map(|step| earlier.sequence + step).take(MAX_MISORDER as usize);
        for sequence in places.take_while(|place| matches!(self.seen.get(place), Some(None))) {
            let piece =
                Piece { start: Start::Unknown, data: Vec::new(), bits: 0..0, hint: Hint::None };
            framed.fragments.push((earlier.last, Fragment { sequence, marker: false, piece }));
        }
        let Some(later) = later.filter(|later| later.begins && later.first > earlier.last) else {
            return;
        };
        let (picture, adjoin) =
            (number(later.first), self.adjoin(earlier.sequence, later.sequence));
        if adjoin {
            framed.ends.push((number(earlier.last), earlier.sequence));
        }
        // Between one picture's end and another's beginning, what is missing is a whole picture.
        // It is given a number, so that what predicts from it counts as damaged.
        let reference = match (adjoin || !earlier.marker, self.bases.contains_key(&picture)) {
            (false, _) => later.first - Ticks(1),
            (true, true) => earlier.last,
            (true, false) => return,
        };
        let basis = Basis::To(number(reference));
        self.bases.insert(picture, basis);
        framed.bases.push((picture, basis));
        if self.bases.len() > MEMORY {
            self.bases.pop_first();
        }
    }
}
