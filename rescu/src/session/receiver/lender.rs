//! Gives a bare packet the tag of another packet of its picture.

use std::collections::VecDeque;
use std::time::Duration;

use super::candidates::Held;
use crate::rtp::{Packet, PayloadFormat, Ssrc, Tag};

/// How many periodic pictures' tags are remembered: more than any cascade has.
const MAX_PICTURES: usize = 32;

#[derive(Default)]
pub(super) struct Lender {
    /// By sender and timestamp, newest first.
    tags: VecDeque<((Ssrc, u32), Tag)>,
    /// Bare packets that have come before any tag of their picture.
    waiting: Held,
}

fn picture_of(packet: &Packet) -> (Ssrc, u32) {
    (packet.sender, packet.timestamp)
}

fn dress(packet: Packet, tag: Tag) -> Packet {
    Packet { tag: Some(tag), is_bare: true, format: Some(PayloadFormat::Rfc4629), ..packet }
}

impl Lender {
    /// Notes the tag of a packet, and returns the packets that have waited for it, with the times
    /// of their arrival.
    pub fn learn(&mut self, packet: &Packet) -> Vec<(Duration, Packet)> {
        let is_lent = |tag: &Tag| tag.periodic && packet.format == Some(PayloadFormat::Rfc4629);
        let Some(tag) = packet.tag.filter(|tag| is_lent(tag) && self.tag_for(packet).is_none())
        else {
            return Vec::new();
        };
        self.tags.truncate(MAX_PICTURES - 1);
        self.tags.push_front((picture_of(packet), tag));
        let waited = self.waiting.take(|other| picture_of(other) == picture_of(packet));
        waited.into_iter().map(|(time, packet)| (time, dress(packet, tag))).collect()
    }

    /// A packet with no tag, on the payload type of H.263's periodic stream, as it should be played.
    /// `None` if it has to wait, which it does only if its sender `is_known` to be one of ours.
    pub fn lend(&mut self, now: Duration, packet: Packet, is_known: bool) -> Option<Packet> {
        match self.tag_for(&packet) {
            Some(tag) => Some(dress(packet, tag)),
            None if is_known => {
                self.waiting.push(now, packet);
                None
            }
            None => Some(packet),
        }
    }

    fn tag_for(&self, packet: &Packet) -> Option<Tag> {
        self.tags.iter().find(|(of, _)| *of == picture_of(packet)).map(|(_, tag)| *tag)
    }
}
