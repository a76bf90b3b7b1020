//! Holds back a group of pictures, and sends it priority-encoded over the time of the next.

use std::time::Duration;

use super::outbox::Outbox;
use super::pacer::Pacer;
use crate::pet::{self, Group};
use crate::plan::{ByKind, Kind};
use crate::rtp::{Packet, Stream, Ticks, UDP_IP_BYTES};
use crate::units::PictureNumber;

/// A group is an intra period, unless that is longer than this or there is none.
pub(super) const LONGEST_GROUP: u32 = 30;

/// The pictures of a group otherwise.
const USUAL_GROUP: u32 = 10;

pub(super) struct Bundler {
    group: Group,
    priorities: ByKind<f64>,
    /// The bytes on the wire for each byte of a stripe.
    expansion: f64,
    /// How long a group's first picture waits for the last.
    wait: Duration,
    /// How long the latest picture has to reach a receiver.
    interval: Duration,
    /// When the last group's time ends.
    busy_until: Duration,
    open: Option<Open>,
}

/// The group that is being collected.
struct Open {
    first: PictureNumber,
    captured: Duration,
    /// The first picture's RTP header, in the group's stream.
    header: Packet,
    /// When its latest picture was captured.
    latest: Duration,
    /// The bytes on the wire that have been reported for it.
    reported: usize,
}

impl Bundler {
    /// The largest payload of a picture's packets. Most pictures are one packet.
    pub const PAYLOAD_BYTES: usize = Group::MAX_MESSAGE_BYTES - Packet::HEADER_BYTES;

    pub fn new(
        priorities: ByKind<f64>,
        packet_size: usize,
        intra_period: u32,
        interval: Duration,
    ) -> Self {
        let wire_size = UDP_IP_BYTES + Packet::HEADER_BYTES + packet_size;
        let is_group = (1..=LONGEST_GROUP).contains(&intra_period);
        let length = if is_group { intra_period } else { USUAL_GROUP };
        Self {
            group: Group::new(priorities, packet_size),
            priorities,
            expansion: wire_size as f64 / (packet_size - pet::HEADER_BYTES) as f64,
            wait: interval * (length - 1),
            interval,
            busy_until: Duration::ZERO,
            open: None,
        }
    }

    /// The largest picture that a group is sure to have room for.
    pub fn max_picture_bits(&self) -> u32 {
        (self.group.max_picture_bytes() * 8) as u32
    }

    /// A picture waits for the rest of its group, and then for the group's packets, which take as
    /// long to send as the group took to capture.
    pub fn added_delay(&self) -> Duration {
        2 * self.wait
    }

    /// Takes the packets of a picture that is due at `now` and has an `interval` to leave in, and
    /// queues the group if that completes it. Returns the bytes on the wire that this adds, so that
    /// rate control learns of them picture by picture.
    pub fn add(
        &mut self,
        (now, interval): (Duration, Duration),
        number: PictureNumber,
        kind: Kind,
        packets: &[Packet],
        outbox: &mut Outbox,
    ) -> usize {
        let outside = self.deadline().is_some_and(|deadline| kind == Kind::I || now >= deadline);
        let mut bytes = if outside { self.close(now, outbox) } else { 0 };
        let open = self.open.get_or_insert_with(|| Open {
            first: number,
            captured: now,
            header: packets[0].sibling(Stream::Priority, 0, false, Vec::new()),
            latest: now,
            reported: 0,
        });
        let mut length = 0;
        for datagram in packets.iter().map(Packet::to_bytes) {
            self.group.push(kind, &datagram);
            length += datagram.len();
        }
        let estimate = (length as f64 / self.priorities[kind] * self.expansion) as usize;
        (open.latest, self.interval) = (now, interval);
        open.reported += estimate;
        bytes += estimate;
        if now + interval / 2 > open.captured + self.wait || self.group.is_full() {
            bytes += self.close(now, outbox);
        }
        bytes
    }

    /// When a group whose last pictures never came must go without them.
    pub fn deadline(&self) -> Option<Duration> {
        Some(self.open.as_ref()?.captured + self.wait + self.interval / 2)
    }

    /// Queues the group as it is. Returns its bytes on the wire that have not been reported yet.
    pub fn close(&mut self, now: Duration, outbox: &mut Outbox) -> usize {
        let Some(open) = self.open.take() else {
            return 0;
        };
        let packets = outbox.number(&open.header, self.group.encode());
        let ready = open.captured + self.wait;
        let end = open.latest.min(ready) + self.wait + self.interval;
        let start = now.max(ready).max(self.busy_until.min(end));
        self.busy_until = end;
        let mut pacer = Pacer::new(start, end.saturating_sub(start), packets.len(), None);
        let bytes: usize = packets.iter().map(Packet::wire_bytes).sum();
        // A packet's timestamp is its sending time less the added delay. That is all that a
        // receiver needs to find the playout clock.
        let zero = Ticks::from(open.captured + self.added_delay());
        outbox.pace_stamped(&mut pacer, open.first, packets, |packet, sent| {
            packet.timestamp.wrapping_add((Ticks::from(sent) - zero).0 as u32)
        });
        bytes.saturating_sub(open.reported)
    }
}
