//! Turns priority-encoded packets back into the packets of their pictures.

use std::time::Duration;

use crate::pet::Decoder;
use crate::rtp::{Malformed, Packet, RtpMap, Ticks};

/// The furthest that a picture's timestamp may lie from that of a packet which carries it.
const MOST_APART: u32 = 120 * Ticks::PER_SECOND as u32;

/// The pictures that `packet` restores, each as one packet, with the time at which it would arrive
/// from an ordinary sender on a path that is longer by the added delay.
pub(super) fn restore(
    decoder: &mut Decoder,
    now: Duration,
    packet: &Packet,
) -> Result<Vec<(Duration, Packet)>, Malformed> {
    let group = u64::from(packet.sender.0) << 16
        | u64::from(packet.tag.ok_or(Malformed::Untagged)?.picture);
    let unwrap = |datagram: Vec<u8>| {
        let picture = Packet::parse_mapped(&datagram, packet.format.map(RtpMap::of).as_slice())?;
        let ahead = picture.timestamp.wrapping_sub(packet.timestamp) as i32;
        let legal = picture.stream.is_media()
            && picture.sender == packet.sender
            && ahead.unsigned_abs() <= MOST_APART;
        legal
            .then(|| ((Ticks::from(now) + Ticks(ahead.into())).duration(), picture))
            .ok_or(Malformed::Illegal)
    };
    decoder.add(group, &packet.payload)?.into_iter().map(unwrap).collect()
}
