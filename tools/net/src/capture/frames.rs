//! From link-layer frames to UDP payloads.

use etherparse::defrag::IpDefragPool;
use etherparse::{EtherType, IpNumber, SlicedPacket, TransportSlice, UdpSlice};
use pcap_file::DataLink;

/// How many later fragments a fragment waits through for the rest of its datagram.
const FRAGMENT_LIFE: u64 = 256;

/// What a frame holds.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Content {
    Udp(Vec<u8>),
    /// Another protocol, part of a datagram, or nonsense.
    Other,
    /// There is no telling, in a frame of this link type.
    UnknownLink,
}

/// Takes the headers off frames, and joins IP fragments.
#[derive(Default)]
pub(super) struct Unwrapper {
    fragments: IpDefragPool<u64>,
    fragment_count: u64,
}

impl Unwrapper {
    pub fn content(&mut self, link: DataLink, frame: &[u8]) -> Content {
        let ip = |start| SlicedPacket::from_ip(frame.get(start..)?).ok();
        let cooked = |type_at: usize, start| {
            let ether_type = u16::from_be_bytes(*frame.get(type_at..)?.first_chunk()?);
            SlicedPacket::from_ether_type(EtherType(ether_type), frame.get(start..)?).ok()
        };
        let packet = match link {
            DataLink::ETHERNET => SlicedPacket::from_ethernet(frame).ok(),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => ip(0),
            DataLink::NULL | DataLink::LOOP => ip(4),
            DataLink::LINUX_SLL => cooked(14, 16),
            DataLink::LINUX_SLL2 => cooked(0, 20),
            _ => return Content::UnknownLink,
        };
        let payload = packet.and_then(|packet| self.udp_payload(&packet));
        payload.map_or(Content::Other, Content::Udp)
    }

    fn udp_payload(&mut self, packet: &SlicedPacket<'_>) -> Option<Vec<u8>> {
        if let Some(TransportSlice::Udp(udp)) = &packet.transport {
            return Some(udp.payload().to_vec());
        }
        let is_udp = packet.ip_payload()?.ip_number == IpNumber::UDP;
        self.fragment_count += u64::from(is_udp);
        let count = Some(self.fragment_count).filter(|_| is_udp)?;
        self.fragments.retain(|seen| seen + FRAGMENT_LIFE > count);
        let whole = self.fragments.process_sliced_packet(packet, count, ());
        let whole = whole.ok()??.payload;
        Some(UdpSlice::from_slice(&whole).ok()?.payload().to_vec())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UDP: &[u8] = b"\x13\x8c\x13\x8c\x00\x10\x00\x00pictures";

    /// `flags` holds the flags and the fragment offset.
    fn ipv4(flags: u16, payload: &[u8]) -> Vec<u8> {
        let ([high, low], length) = (flags.to_be_bytes(), 20 + payload.len() as u8);
        let header = [0x45, 0, 0, length, 0, 7, high, low, 64, 17, 0, 0];
        [&header, &[127, 0, 0, 1].repeat(2)[..], payload].concat()
    }

    fn ipv6(payload: &[u8]) -> Vec<u8> {
        let header = [0x60, 0, 0, 0, 0, payload.len() as u8, 17, 64];
        [&header, &1_u128.to_be_bytes().repeat(2)[..], payload].concat()
    }

    #[test]
    fn every_usual_link_type_gives_the_payload_over_both_versions_of_ip() {
        for (ether_type, ip) in [([0x08, 0x00], ipv4(0, UDP)), ([0x86, 0xdd], ipv6(UDP))] {
            let vlan = [&[0; 12][..], &[0x81, 0x00, 0x00, 0x05]].concat();
            for (link, header) in [
                (DataLink::ETHERNET, [&[0; 12][..], &ether_type].concat()),
                (DataLink::ETHERNET, [&vlan[..], &ether_type].concat()),
                (DataLink::RAW, Vec::new()),
                (DataLink::NULL, vec![2, 0, 0, 0]),
                (DataLink::LOOP, vec![0, 0, 0, 2]),
                (DataLink::LINUX_SLL, [&[0; 14][..], &ether_type].concat()),
                (DataLink::LINUX_SLL2, [&ether_type[..], &[0; 18]].concat()),
            ] {
                // Ethernet pads short frames, and may keep its checksum.
                let frame = [&header[..], &ip, &[0xee; 4]].concat();
                let content = |length| Unwrapper::default().content(link, &frame[..length]);
                assert_eq!(content(frame.len()), Content::Udp(b"pictures".into()));
                assert!((0..frame.len() - 4).all(|length| content(length) == Content::Other));
            }
        }
    }

    #[test]
    fn fragments_are_joined_in_any_order_but_do_not_wait_for_ever() {
        let (first, second) = (ipv4(0x2000, &UDP[..8]), ipv4(1, &UDP[8..]));
        let mut unwrapper = Unwrapper::default();
        let mut content = |frame: &[u8]| unwrapper.content(DataLink::RAW, frame);
        assert_eq!(content(&second), Content::Other);
        assert_eq!(content(&first), Content::Udp(b"pictures".into()));

        let mut another = first.clone();
        another[5] += 1;
        content(&first);
        (0..FRAGMENT_LIFE).for_each(|_| assert_eq!(content(&another), Content::Other));
        assert_eq!(content(&second), Content::Other);
    }
}
