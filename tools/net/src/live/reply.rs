//! Where a receiver's feedback goes.

use std::net::SocketAddr;
use std::time::Duration;

use rescu::PacketKind;

/// How long an address must have been silent before another takes its place, as after a NAT has
/// given the sender a new port. It is longer than the gap between our sender reports.
const SILENCE: Duration = Duration::from_secs(2);

/// The address of the source being played. A copy of one of its packets from elsewhere does not
/// move it.
#[derive(Default)]
pub(super) struct ReplyAddress {
    /// Where RTP comes from, and when it last did.
    media: Option<(SocketAddr, Duration)>,
    /// Where that host's RTCP comes from. FFmpeg has a second port for it.
    control: Option<SocketAddr>,
}

impl ReplyAddress {
    /// Notes a packet that the Receiver has accepted.
    pub fn heard(&mut self, now: Duration, from: SocketAddr, kind: PacketKind) {
        match self.media {
            Some((media, _)) if kind == PacketKind::Control => {
                if media.ip() == from.ip() {
                    self.control.get_or_insert(from);
                }
            }
            Some((media, _)) if media == from => self.media = Some((from, now)),
            Some((_, last)) if now < last + SILENCE => {}
            _ => {
                self.media = Some((from, now));
                self.control = None;
            }
        }
    }

    pub fn get(&self) -> Option<SocketAddr> {
        self.control.or(self.media.map(|(address, _)| address))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_address_follows_the_source_and_not_a_copy_of_its_packets() {
        let mut reply = ReplyAddress::default();
        let mut hear = |seconds, host: u8, port, kind| {
            let from = SocketAddr::from(([127, 0, 0, host], port));
            reply.heard(Duration::from_secs(seconds), from, kind);
            reply.get().unwrap().port()
        };
        assert_eq!(hear(0, 1, 100, PacketKind::Periodic), 100);
        assert_eq!(hear(0, 2, 201, PacketKind::Control), 100);
        assert_eq!(hear(1, 1, 101, PacketKind::Control), 101);
        assert_eq!(hear(1, 1, 200, PacketKind::Periodic), 101);
        assert_eq!(hear(2, 1, 100, PacketKind::Parity), 101);
        assert_eq!(hear(3, 1, 300, PacketKind::Periodic), 101);
        assert_eq!(hear(4, 1, 300, PacketKind::Periodic), 300);
    }
}
