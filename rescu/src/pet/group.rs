//! The sender's side: collects a group's messages, then codes them.

use super::layout::{HEADER_BYTES, Layout, MAX_GROUP_BYTES, MAX_PACKETS, Section};
use crate::plan::{ByKind, Kind};

/// The lowest priority: with it a picture takes four times its size. H.261's largest picture then
/// fills less than half of the largest group, even in the smallest packets.
pub(crate) const MIN_PRIORITY: f64 = 0.25;

/// The messages of a group of pictures, by kind of picture.
pub(crate) struct Group {
    priorities: ByKind<f64>,
    /// The bytes that a packet has for its stripes.
    room: usize,
    /// Each message is its length in two bytes, then itself.
    sections: ByKind<Vec<u8>>,
}

impl Group {
    /// A message's length is sent in two bytes.
    pub const MAX_MESSAGE_BYTES: usize = u16::MAX as usize;

    /// An empty group, for payloads of at most `payload_bytes`, which is at least 64.
    /// Each priority is from [`MIN_PRIORITY`] to 1.
    pub fn new(priorities: ByKind<f64>, payload_bytes: usize) -> Self {
        Self { priorities, room: payload_bytes - HEADER_BYTES, sections: ByKind::default() }
    }

    /// Adds a message, which is not empty.
    pub fn push(&mut self, kind: Kind, message: &[u8]) {
        self.sections[kind].extend((message.len() as u16).to_be_bytes());
        self.sections[kind].extend(message);
    }

    /// The bytes of messages that a group which is not full can still take, at any priority.
    pub fn spare_bytes(&self) -> usize {
        let lowest = self.priorities.0.into_iter().fold(1.0, f64::min);
        // A section's stripe is rounded up to an even width, which may waste two bytes a packet.
        let packets = MAX_PACKETS.min(MAX_GROUP_BYTES / self.room) / 2;
        ((packets * (self.room - 2 * Kind::ALL.len())) as f64 * lowest) as usize
    }

    /// The largest picture that such a group is sure to have room for. A hundredth is left for the
    /// headers of its messages.
    pub fn max_picture_bytes(&self) -> usize {
        self.spare_bytes() / 100 * 99
    }

    /// Whether one more picture might take the group past the format's limits.
    pub fn is_full(&self) -> bool {
        let packets = self.layout().packets;
        2 * packets > MAX_PACKETS || 2 * packets * self.room > MAX_GROUP_BYTES
    }

    /// The layout with the fewest packets.
    fn layout(&self) -> Layout {
        let coded = Kind::ALL.map(|kind| self.sections[kind].len() as f64 / self.priorities[kind]);
        let mut packets = (coded.iter().sum::<f64>() as usize / self.room).max(1);
        loop {
            let section = |kind| {
                let needed = (self.priorities[kind] * packets as f64 - 1e-9).ceil() as usize;
                Section {
                    needed,
                    width: self.sections[kind].len().div_ceil(needed).next_multiple_of(2),
                }
            };
            let layout = Layout { packets, sections: ByKind::from_fn(section) };
            if layout.width() <= self.room {
                return layout;
            }
            packets += 1;
        }
    }

    /// The payloads of the group's packets, if it has any message. The group is then empty.
    pub fn encode(&mut self) -> Vec<Vec<u8>> {
        let layout = self.layout();
        if layout.width() == 0 {
            return Vec::new();
        }
        let mut payloads: Vec<_> = (0..layout.packets).map(|index| layout.header(index)).collect();
        for kind in Kind::ALL.into_iter().filter(|&kind| layout.sections[kind].width > 0) {
            let Section { needed, width } = layout.sections[kind];
            let mut section = std::mem::take(&mut self.sections[kind]);
            section.resize(needed * width, 0);
            let parity = match layout.packets - needed {
                0 => Vec::new(),
                count => reed_solomon_simd::encode(needed, count, section.chunks(width))
                    .expect("the counts and the even width are within the code's limits"),
            };
            let stripes = section.chunks(width).chain(parity.iter().map(Vec::as_slice));
            payloads.iter_mut().zip(stripes).for_each(|(payload, stripe)| payload.extend(stripe));
        }
        payloads
    }
}
