//! Which sender to play, and whether its packets are tagged.

use std::collections::VecDeque;
use std::time::Duration;

use super::tags;
use crate::rtp::{Packet, PayloadFormat};

/// The most packets, and the most bytes of them, that wait for a decision.
const MAX_PACKETS: usize = 1024;
const MAX_BYTES: usize = 4 << 20;
/// After this many pictures whose tags do not agree, they are not tags.
const DOUBTS: usize = 3;

/// The latest packets, with their arrival times.
#[derive(Default)]
pub(super) struct Held {
    packets: VecDeque<(Duration, Packet, Option<PayloadFormat>)>,
    bytes: usize,
}

/// The packets of a sender that is about to be played.
pub(super) struct Newcomer {
    pub format: PayloadFormat,
    /// The first is video.
    pub packets: Vec<(Duration, Packet)>,
}

/// A packet that looks tagged and one that does not may be of the same stream.
fn are_kin(a: &Packet, b: &Packet) -> bool {
    a.sender == b.sender || a.ssrc() == b.ssrc()
}

impl Held {
    pub fn push(&mut self, now: Duration, packet: Packet) {
        self.bytes += packet.payload.len();
        let format = packet.detect_format();
        self.packets.push_back((now, packet, format));
        while (self.packets.len() > MAX_PACKETS || self.bytes > MAX_BYTES)
            && let Some((_, oldest, _)) = self.packets.pop_front()
        {
            self.bytes -= oldest.payload.len();
        }
    }

    /// Takes out the packets that are `wanted`, oldest first.
    pub fn take(&mut self, wanted: impl Fn(&Packet) -> bool) -> Vec<(Duration, Packet)> {
        let (taken, left): (VecDeque<_>, _) =
            std::mem::take(&mut self.packets).into_iter().partition(|(_, it, _)| wanted(it));
        self.packets = left;
        self.bytes -= taken.iter().map(|(_, packet, _)| packet.payload.len()).sum::<usize>();
        taken.into_iter().map(|(time, packet, _)| (time, packet)).collect()
    }

    pub fn clear(&mut self) {
        self.packets.clear();
        self.bytes = 0;
    }

    fn newest(&self) -> Option<&Packet> {
        self.packets.back().map(|(_, packet, _)| packet)
    }

    /// Those of the newest packet's sender.
    fn kin(&self) -> impl DoubleEndedIterator<Item = &(Duration, Packet, Option<PayloadFormat>)> {
        let newest = self.newest();
        self.packets.iter().filter(move |(_, it, _)| newest.is_some_and(|new| are_kin(it, new)))
    }

    /// Whether the newest packet's sender has gone on to a second picture, as a stray one does not.
    pub fn is_moving(&self) -> bool {
        self.kin().any(|(_, it, _)| self.newest().is_some_and(|new| new.timestamp != it.timestamp))
    }

    /// The newest packet's sender, if it is known to send video. A dynamic payload type says
    /// nothing, so such packets wait for a picture header.
    pub fn take_newcomer(&mut self) -> Option<Newcomer> {
        let (leader, format) =
            self.kin().rev().find_map(|(_, it, format)| Some((it, (*format)?)))?;
        let is_like = |it: &Packet| match leader.tag {
            Some(_) => it.tag.is_some() && it.format == leader.format,
            None => it.tag.is_none() && it.payload_type == leader.payload_type,
        };
        let packets = self.kin().skip_while(|(_, packet, _)| !is_like(packet));
        let packets = packets.map(|(time, packet, _)| (*time, packet.clone())).collect();
        self.clear();
        Some(Newcomer { format, packets })
    }
}

/// A new source whose packets look tagged. Any seven bytes under the tag's ID may, so the packets
/// after its first picture wait until two pictures' tags agree. That costs no time, since the first
/// picture is not shown before the second begins.
pub(super) struct Probation {
    first: Packet,
    held: Held,
    /// The timestamps of the pictures that have begun.
    pictures: Vec<u32>,
}

pub(super) enum Verdict {
    /// The packet can be used now.
    Pass,
    Wait,
    /// The tags are ours, and these packets have waited.
    Tagged(Vec<(Duration, Packet)>),
    /// They are not. These are all the packets so far, as their sender meant them.
    Stock(Vec<(Duration, Packet)>),
}

impl Probation {
    pub fn new(first: &Packet) -> Self {
        Self { first: first.clone(), held: Held::default(), pictures: Vec::new() }
    }

    pub fn examine(&mut self, now: Duration, packet: &Packet) -> Verdict {
        if !are_kin(packet, &self.first) {
            return Verdict::Pass;
        }
        let is_proved = self.held.packets.iter().any(|(_, other, _)| tags::agree(other, packet));
        self.held.push(now, packet.clone());
        let begins = packet.stream.is_media() && PayloadFormat::detect(&packet.payload).is_some();
        if begins && !self.pictures.contains(&packet.timestamp) {
            self.pictures.push(packet.timestamp);
        }
        let first = self.first.timestamp;
        let mut all = || std::mem::take(&mut self.held.packets).into_iter();
        if is_proved {
            let waited = all().filter(|(_, packet, _)| packet.timestamp != first);
            let mut waited: Vec<_> = waited.map(|(time, packet, _)| (time, packet)).collect();
            waited.extend((packet.timestamp == first).then(|| (now, packet.clone())));
            Verdict::Tagged(waited)
        } else if self.pictures.len() >= DOUBTS {
            Verdict::Stock(all().map(|(time, packet, _)| (time, packet.untagged())).collect())
        } else if packet.timestamp == first {
            Verdict::Pass
        } else {
            Verdict::Wait
        }
    }
}
