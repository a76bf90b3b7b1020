//! Joins what the sender sent to what the receiver says, which knows packets only by number.

use std::collections::HashMap;
use std::time::Duration;

use rescu::{Event, PacketInfo, PacketKind, Transmit};
use rescu_net::events::{Entry, Name};

/// The whole number of a packet's picture, which is no later than `newest`.
pub(super) fn picture_of(info: PacketInfo, newest: u64) -> Option<u64> {
    newest.checked_sub((newest as u16).wrapping_sub(info.picture?).into())
}

/// The picture and the place of each media packet, by its stream and sequence number.
#[derive(Default)]
pub(super) struct Chronicle(HashMap<(PacketKind, u16), (u64, usize)>);

impl Chronicle {
    /// The entry for a packet that leaves `now`, when `newest` is the last picture captured.
    pub fn sent(&mut self, now: Duration, packet: &Transmit, newest: u64) -> Entry {
        let info = PacketInfo::read(&packet.data);
        let mut entry = Entry::new(now, Name::Sent);
        (entry.kind, entry.bytes) = (Some(packet.kind), Some(packet.data.len()));
        entry.sequence = info.and_then(|info| info.sequence);
        entry.picture = info.and_then(|info| picture_of(info, newest));
        if let Some(((picture, place), sequence)) = packet.origin.zip(entry.sequence) {
            self.0.insert((packet.kind, sequence), (picture.get(), place));
        }
        self.locate(entry)
    }

    pub fn received(&self, event: &Event) -> Option<Entry> {
        Entry::of(event, Duration::ZERO).map(|entry| self.locate(entry))
    }

    fn locate(&self, mut entry: Entry) -> Entry {
        let stream = entry.kind.map(|kind| match kind {
            PacketKind::Retransmission => PacketKind::Periodic,
            kind => kind,
        });
        if let Some(&(picture, place)) = stream.zip(entry.sequence).and_then(|it| self.0.get(&it)) {
            (entry.picture, entry.packet) = (Some(picture), Some(place));
        }
        entry
    }
}
