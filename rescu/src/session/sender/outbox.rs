//! The RTP packets that wait for their time, and the numbering of each stream.

use std::collections::VecDeque;
use std::time::Duration;

use super::pacer::{Pacer, time_to_send};
use super::peers::PeerId;
use super::transmit::{PacketKind, Transmit};
use crate::pet;
use crate::rtp::{Packet, RtpMap, Stream, scramble};
use crate::units::PictureNumber;

pub(super) struct Queued {
    due: Duration,
    pub packet: Packet,
    to: Option<PeerId>,
    pub origin: Option<(PictureNumber, usize)>,
}

pub(super) struct Outbox {
    /// In order of time.
    queue: VecDeque<Queued>,
    /// Beyond this many packets, the oldest go.
    capacity: usize,
    next_sequences: [u16; Stream::ALL.len()],
    /// When the retransmissions so far will have had their time at the paced rate.
    resent_by: Duration,
}

impl Outbox {
    pub fn new(seed: u64, capacity: usize) -> Self {
        let next_sequences =
            Stream::ALL.map(|stream| scramble(scramble(seed) ^ stream as u64) as u16);
        Self { queue: VecDeque::new(), capacity, next_sequences, resent_by: Duration::ZERO }
    }

    pub fn next_sequence(&self, stream: Stream) -> u16 {
        self.next_sequences[stream as usize]
    }

    /// A picture's payloads as the next packets of the stream that `header` is in.
    pub fn number(&mut self, header: &Packet, payloads: Vec<Vec<u8>>) -> Vec<Packet> {
        let count = payloads.len();
        let packet = |(place, payload)| {
            header.sibling(
                header.stream,
                self.take_sequence(header.stream),
                place + 1 == count,
                payload,
            )
        };
        payloads.into_iter().enumerate().map(packet).collect()
    }

    fn take_sequence(&mut self, stream: Stream) -> u16 {
        let sequence = self.next_sequence(stream);
        self.next_sequences[stream as usize] = sequence.wrapping_add(1);
        sequence
    }

    /// Makes the media packets that are still here due at `now`, to keep them ahead of the next.
    pub fn hurry(&mut self, now: Duration) {
        let ahead = self.queue.iter_mut().filter(|queued| queued.origin.is_some());
        ahead.for_each(|queued| queued.due = queued.due.min(now));
        self.queue.make_contiguous().sort_by_key(|queued| queued.due);
    }

    /// Queues the media packets of a picture.
    pub fn pace_media(&mut self, pacer: &mut Pacer, picture: PictureNumber, packets: Vec<Packet>) {
        self.pace_stamped(pacer, picture, packets, |packet, _| packet.timestamp);
    }

    /// The same, but gives each packet the `timestamp` for its sending time.
    pub fn pace_stamped(
        &mut self,
        pacer: &mut Pacer,
        picture: PictureNumber,
        packets: Vec<Packet>,
        timestamp: impl Fn(&Packet, Duration) -> u32,
    ) {
        for (place, mut packet) in packets.into_iter().enumerate() {
            let due = pacer.take(&packet);
            packet.timestamp = timestamp(&packet, due);
            self.push(Queued { due, packet, to: None, origin: Some((picture, place)) });
        }
    }

    /// Queues parity packets, and returns their times.
    pub fn pace_parity(&mut self, pacer: &mut Pacer, packets: Vec<Packet>) -> Vec<Duration> {
        let queue = |packet| {
            let due = pacer.take(&packet);
            self.push(Queued { due, packet, to: None, origin: None });
            due
        };
        packets.into_iter().map(queue).collect()
    }

    /// Queues a retransmission: at once, or after the others at a `rate` in bit/s.
    pub fn resend(&mut self, now: Duration, rate: Option<f64>, peer: PeerId, packet: Packet) {
        let due = now.max(self.resent_by);
        self.resent_by = due + rate.map_or(Duration::ZERO, |rate| time_to_send(&packet, rate));
        self.push(Queued { due, packet, to: Some(peer), origin: None });
    }

    fn push(&mut self, queued: Queued) {
        if self.queue.len() == self.capacity {
            self.queue.pop_front();
        }
        self.queue.insert(self.queue.partition_point(|other| other.due <= queued.due), queued);
    }

    pub fn next_due(&self) -> Option<Duration> {
        self.queue.front().map(|queued| queued.due)
    }

    pub fn poll(&mut self, now: Duration) -> Option<Queued> {
        self.next_due().filter(|due| *due <= now)?;
        let mut queued = self.queue.pop_front()?;
        // Two pictures' parity can interleave, so it is numbered as it leaves.
        if queued.packet.stream == Stream::Parity {
            queued.packet.sequence = self.take_sequence(Stream::Parity);
        }
        Some(queued)
    }
}

impl Queued {
    pub fn into_transmit(self, map: &RtpMap) -> Transmit {
        let Self { packet, to, origin, .. } = self;
        let video_header = |from: usize| {
            from + packet.format.map_or(0, |format| format.header_bytes(&packet.payload[from..]))
        };
        let (kind, payload_header) = match packet.stream {
            Stream::Periodic => (PacketKind::Periodic, video_header(0)),
            Stream::NonPeriodic => (PacketKind::NonPeriodic, video_header(0)),
            Stream::Retransmission => {
                (PacketKind::Retransmission, video_header(Packet::RETRANSMISSION_BYTES))
            }
            Stream::Parity => (PacketKind::Parity, 0),
            Stream::Priority => (PacketKind::Priority, pet::HEADER_BYTES),
        };
        let header_bytes = packet.header_bytes() + payload_header;
        Transmit { data: packet.to_bytes_mapped(map), kind, to, header_bytes, origin }
    }
}
