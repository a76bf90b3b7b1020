//! When the packets of a stored group leave.
//!
//! Each picture has an equal slot of its group's time, in coding order.

use std::time::Duration;

use super::StoredConfig;
use crate::pet;
use crate::plan::Kind;
use crate::rtp::{Packet, Stream, Ticks};
use crate::session::Scheme;
use crate::session::sender::outbox::Outbox;
use crate::session::sender::pacer::Pacer;
use crate::session::sender::priority::LONGEST_GROUP;
use crate::units::PictureNumber;

/// A picture that is to be sent.
pub(super) struct Parcel {
    pub number: PictureNumber,
    pub kind: Kind,
    /// Its place in coding order.
    pub slot: u32,
    pub media: Vec<Packet>,
    pub parity: Vec<Packet>,
}

impl Parcel {
    fn packets(&self) -> usize {
        self.media.len() + self.parity.len()
    }
}

/// The time that a group has.
pub(super) struct Departure {
    pub start: Duration,
    /// That of the first picture to be shown.
    pub timestamp: Ticks,
    pub duration: Duration,
    pub slots: u32,
}

impl Departure {
    /// From the start to that of a slot.
    fn offset(&self, slot: u32) -> Duration {
        self.duration * slot / self.slots
    }

    /// Queues the pictures. Returns the most by which any is still leaving after its slot.
    pub fn queue(
        &self,
        parcels: Vec<Parcel>,
        config: &StoredConfig,
        outbox: &mut Outbox,
    ) -> Duration {
        if config.scheme == Scheme::Pet {
            return self.bundle(&parcels, config, outbox);
        }
        // ARMOR keeps to a rate of packets, so the whole group is paced as one.
        let count = parcels.iter().map(Parcel::packets).sum();
        let mut pacer = Pacer::new(self.start, self.duration, count, None);
        let queue = |parcel: Parcel| {
            let [begin, end] = [0, 1].map(|by| self.start + self.offset(parcel.slot + by));
            if config.scheme != Scheme::Armor {
                pacer = Pacer::new(begin, end - begin, parcel.packets(), None);
            }
            outbox.pace_media(&mut pacer, parcel.number, parcel.media);
            outbox.pace_parity(&mut pacer, parcel.parity);
            pacer.latest().saturating_sub(end)
        };
        parcels.into_iter().map(queue).max().unwrap_or_default()
    }

    /// The same by priority encoding. A group that is too long or too large is coded in parts.
    fn bundle(&self, parcels: &[Parcel], config: &StoredConfig, outbox: &mut Outbox) -> Duration {
        let mut coded = pet::Group::new(config.priorities, config.packet_size);
        let (mut first, mut delay) = (0, Duration::ZERO);
        for (place, parcel) in parcels.iter().enumerate() {
            parcel.media.iter().for_each(|packet| coded.push(parcel.kind, &packet.to_bytes()));
            let (part, next) = (&parcels[first..=place], parcels.get(place + 1));
            if next.is_some_and(|next| next.slot < part[0].slot + LONGEST_GROUP && !coded.is_full())
            {
                continue;
            }
            let begin = self.offset(part[0].slot);
            let span = self.offset(next.map_or(self.slots, |next| next.slot)) - begin;
            let header = part[0].media[0].sibling(Stream::Priority, 0, false, Vec::new());
            let packets = outbox.number(&header, coded.encode());
            let mut pacer = Pacer::new(self.start + begin, span, packets.len(), None);
            let earliest = part.iter().fold(part[0].number, |least, it| least.min(it.number));
            // A packet's timestamp is its sending time less the span. That tells a receiver how
            // long more of the part may still come.
            outbox.pace_stamped(&mut pacer, earliest, packets, |_, sent| {
                (self.timestamp + (sent - self.start).into() - span.into()).wrapped()
            });
            delay = delay.max(span.saturating_sub(self.offset(1)));
            first = place + 1;
        }
        delay
    }
}
