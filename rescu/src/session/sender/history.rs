//! The packets of the last periodic pictures, kept for retransmission.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::peers::PeerId;
use crate::rtp::Packet;

/// Keeps a flood of requests on a short path from becoming a flood of packets.
const LEAST_REPEAT: Duration = Duration::from_millis(5);

struct Entry {
    packets: Vec<Packet>,
    /// When the parity that is spread after the picture leaves.
    parity_times: Vec<Duration>,
    /// When a retransmission could last arrive in time. It is known once the picture that pushes
    /// this one out of the cascade has been captured.
    deadline: Option<Duration>,
    /// The last request of each receiver for each packet, and whether it was left to parity.
    requests: BTreeMap<(PeerId, u16), (Duration, bool)>,
}

#[derive(Default)]
pub(super) struct History {
    pictures: VecDeque<Entry>,
}

impl History {
    /// Adds a periodic picture whose packets are all sent by `end`.
    pub fn push(
        &mut self,
        packets: Vec<Packet>,
        parity_times: Vec<Duration>,
        end: Duration,
        cascade: usize,
    ) {
        self.pictures.push_front(Entry {
            packets,
            parity_times,
            deadline: None,
            requests: BTreeMap::new(),
        });
        self.pictures.truncate(cascade + 1);
        if let Some(oldest) = self.pictures.get_mut(cascade) {
            oldest.deadline = Some(end);
        }
    }

    /// The packet to send again in answer to a request, if that can still help.
    pub fn request(
        &mut self,
        now: Duration,
        peer: PeerId,
        round_trip: Duration,
        sequence: u16,
    ) -> Option<&Packet> {
        let (entry, place) = self.pictures.iter_mut().find_map(|entry| {
            let place = usize::from(sequence.wrapping_sub(entry.packets.first()?.sequence));
            (place < entry.packets.len()).then_some((entry, place))
        })?;
        if entry.deadline.is_some_and(|deadline| now > deadline) {
            return None;
        }
        let left_to_parity = match entry.requests.get(&(peer, sequence)) {
            Some((last, _)) if now < *last + (round_trip / 2).max(LEAST_REPEAT) => return None,
            Some(_) => false,
            // Parity that the receiver had not seen when it asked will fill as many gaps.
            None => {
                let unseen = entry.parity_times.iter().filter(|time| **time + round_trip > now);
                let of_peer = entry.requests.range((peer, 0)..=(peer, u16::MAX));
                let promised =
                    of_peer.filter(|(_, (time, left))| *left && *time + round_trip > now);
                promised.count() < unseen.count()
            }
        };
        entry.requests.insert((peer, sequence), (now, left_to_parity));
        (!left_to_parity).then(|| &entry.packets[place])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUND_TRIP: Duration = Duration::from_millis(100);

    fn ask(history: &mut History, milliseconds: u64, sequence: u16) -> Option<u8> {
        let packet =
            history.request(Duration::from_millis(milliseconds), PeerId(0), ROUND_TRIP, sequence);
        packet.map(|packet| packet.payload[0])
    }

    /// Pictures of 25 packets from sequence number 65500, each packet holding its count.
    fn history(pictures: u8, cascade: usize, parity_times: &[Duration]) -> History {
        let mut history = History::default();
        for picture in 0..pictures {
            let packet =
                |count: u8| Packet::example(65_500_u16.wrapping_add(count.into()), false, &[count]);
            let packets = (25 * picture..25 * (picture + 1)).map(packet).collect();
            history.push(
                packets,
                parity_times.to_vec(),
                ROUND_TRIP * u32::from(picture + 1),
                cascade,
            );
        }
        history
    }

    #[test]
    fn the_right_packets_are_found_across_the_wrap_each_time() {
        let mut history = history(4, 4, &[]);
        for time in [400, 500] {
            assert_eq!(ask(&mut history, time, 65_535), Some(35));
            assert_eq!(ask(&mut history, time, 3), Some(39));
        }
        assert_eq!(ask(&mut history, 510, 3), None, "the last answer is still on its way");
        assert_eq!(ask(&mut history, 510, 64), None, "never sent");
    }

    #[test]
    fn nothing_is_sent_past_its_deadline() {
        let mut history = history(4, 2, &[]);
        assert_eq!(ask(&mut history, 310, 65_500), None);
        assert_eq!(ask(&mut history, 400, 65_525), Some(25));
        assert_eq!(ask(&mut history, 401, 65_526), None);
    }

    #[test]
    fn parity_goes_first_and_retransmission_takes_what_is_left() {
        let mut history = history(1, 2, &[ROUND_TRIP, 2 * ROUND_TRIP]);
        let answers = [65_501, 65_502, 65_503].map(|sequence| ask(&mut history, 150, sequence));
        assert_eq!(answers, [None, None, Some(3)]);
        assert_eq!(ask(&mut history, 260, 65_501), Some(1));
    }
}
