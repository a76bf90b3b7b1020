//! The receiver's side: keeps the latest packets, and solves for those that are missing.

use std::collections::BTreeMap;

use super::equations::{Equation, Equations};
use super::field::add_multiple;
use super::payload::{Header, MAX_PARITY, from_symbol, place_of, to_symbol};
use crate::rtp::{Malformed, Packet, Sequence, Stream, Tag};

/// How many sequence numbers of each stream are remembered: a window, and room for reordering.
const MEMORY: i64 = 256;
/// A packet this far behind the newest shows that the newest was wrong.
const RENUMBERED: i64 = 4 * MEMORY;
/// No sender of ours has longer payloads. It bounds the memory at 5 MiB.
const MAX_PAYLOAD_BYTES: usize = 8192;

/// A media packet. The order makes an equation with any non-periodic packet file under one of
/// those, and any other under its newest packet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    non_periodic: bool,
    sequence: Sequence,
}

impl Key {
    fn after(self, packets: i64) -> Self {
        Self { sequence: self.sequence + packets, ..self }
    }
}

#[derive(Default)]
pub(crate) struct Restorer {
    symbols: BTreeMap<Key, Vec<u8>>,
    equations: Equations<Key>,
    /// The highest sequence number of the periodic and the non-periodic stream.
    newest: [Option<Sequence>; 2],
    /// The picture and sequence number of the last non-periodic packet with a marker.
    marked: Option<(u16, u16)>,
    /// What a relay adds to the non-periodic sequence numbers, which it cannot do inside parity.
    shift: u16,
}

impl Restorer {
    /// Takes a media packet, and returns the packets that it lets earlier parity restore.
    pub fn add_media(&mut self, packet: &Packet, tag: Tag) -> Vec<Packet> {
        let key = self.advance(!tag.periodic, packet.sequence);
        if packet.marker && !tag.periodic {
            self.marked = Some((tag.picture, packet.sequence));
        }
        if !self.remembers(key)
            || self.symbols.contains_key(&key)
            || packet.payload.len() > MAX_PAYLOAD_BYTES
        {
            return Vec::new();
        }
        let symbol = to_symbol(packet, tag);
        if self.equations.mentions(key) {
            self.equations.insert(Equation { terms: [(key, 1)].into(), sum: symbol.clone() });
        }
        self.symbols.insert(key, symbol);
        self.restore(packet)
    }

    /// Takes a sliding parity packet, and returns the packets that it restores. `before` is the
    /// last periodic packet before its picture, as it is numbered on arrival.
    pub fn add_parity(
        &mut self,
        packet: &Packet,
        tag: Tag,
        before: u16,
    ) -> Result<Vec<Packet>, Malformed> {
        let (header, sum) = Header::parse(&packet.payload)?;
        if packet.payload.len() > MAX_PAYLOAD_BYTES {
            return Err(Malformed::Excess);
        }
        let last = header.first.wrapping_add(u16::from(header.own) - 1);
        if let Some((_, marked)) = self.marked.filter(|(picture, _)| *picture == tag.picture) {
            self.shift = marked.wrapping_sub(last);
        }
        let last = match tag.periodic {
            true => before.wrapping_add(header.own.into()),
            false => last.wrapping_add(self.shift),
        };
        let (before, last) = (self.advance(false, before), self.advance(!tag.periodic, last));
        let run = |last: Key, count: u8| (1 - i64::from(count)..=0).map(move |by| last.after(by));
        let window = || run(before, header.earlier).chain(run(last, header.own));
        if !window().all(|key| self.remembers(key))
            || window().all(|key| self.symbols.contains_key(&key))
            || !self.is_picture(tag.picture, last, header.own)
        {
            return Ok(Vec::new());
        }

        let mut equation = Equation { terms: BTreeMap::new(), sum: sum.to_vec() };
        for (key, coefficient) in window().zip(header.coefficients(tag.picture)) {
            match self.symbols.get(&key) {
                Some(symbol) => add_multiple(&mut equation.sum, coefficient, symbol),
                None => _ = equation.terms.insert(key, coefficient),
            }
        }
        self.equations.insert(equation);
        self.equations.truncate(MAX_PARITY);
        Ok(self.restore(packet))
    }

    /// Missing periodic packets that need no request: the parity already here will restore them
    /// once the other missing packets arrive.
    pub fn covered(&self) -> impl Iterator<Item = u16> {
        self.equations.pivots().filter(|key| !key.non_periodic).map(|key| key.sequence.wrapped())
    }

    /// Whether the packets that are here agree that `picture` is the `count` packets up to `last`.
    /// They do not while a relay's shift is unknown.
    fn is_picture(&self, picture: u16, last: Key, count: u8) -> bool {
        let before = last.after(-i64::from(count));
        self.symbols.range(before..=last.after(1)).all(|(&key, symbol)| {
            place_of(symbol).is_some_and(|place| match before < key && key <= last {
                true => place == (picture, key == last),
                false => place.0 != picture,
            })
        })
    }

    /// Widens a sequence number that is known to have been sent, and forgets what it leaves behind.
    fn advance(&mut self, non_periodic: bool, sequence: u16) -> Key {
        let newest = self.newest[usize::from(non_periodic)].get_or_insert(sequence.into());
        let key = Key { non_periodic, sequence: newest.nearest(sequence) };
        if key.sequence > *newest || key.sequence + RENUMBERED < *newest {
            *newest = key.sequence;
            let keep = |other: Key| {
                other.non_periodic != non_periodic || key.after(-MEMORY) < other && other <= key
            };
            self.symbols.retain(|&other, _| keep(other));
            self.equations.retain(keep);
        }
        key
    }

    fn remembers(&self, key: Key) -> bool {
        self.newest[usize::from(key.non_periodic)].is_some_and(|it| it < key.sequence + MEMORY)
    }

    fn restore(&mut self, near: &Packet) -> Vec<Packet> {
        let restore = |(key, symbol): (Key, Vec<u8>)| {
            let name = (Stream::of_picture(!key.non_periodic), key.sequence.wrapped());
            if self.symbols.contains_key(&key) {
                return None;
            }
            let packet = from_symbol(&symbol, name, near)?;
            self.symbols.insert(key, symbol);
            Some(packet)
        };
        self.equations.take_solved().into_iter().filter_map(restore).collect()
    }
}
