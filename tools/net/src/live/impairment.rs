//! A channel model in the way of real packets.

use std::time::Duration;

use rescu_channel::{Channel, ChannelConfig, InFlight};

use super::sockets::Datagram;

/// Loses and delays the datagrams between a sender and one receiver. Its time, which `--change`
/// names, starts with the first of them.
pub(super) struct Impairment {
    channel: Channel,
    start: Option<Duration>,
    pub forward: InFlight<Datagram>,
    pub back: InFlight<Datagram>,
}

impl Impairment {
    pub fn new(config: ChannelConfig) -> Self {
        Self {
            channel: Channel::new(config),
            start: None,
            forward: InFlight::default(),
            back: InFlight::default(),
        }
    }

    /// Takes a datagram from the sender. `origin` is as for [`Channel::forward`].
    pub fn send_forward(
        &mut self,
        now: Duration,
        datagram: Datagram,
        origin: Option<(u64, usize)>,
    ) {
        let start = *self.start.get_or_insert(now);
        let bytes = datagram.data.len();
        if let Some(arrival) = self.channel.forward(now - start, bytes, origin) {
            self.forward.push(start + arrival, datagram);
        }
    }

    /// Takes a datagram from the receiver.
    pub fn send_back(&mut self, now: Duration, datagram: Datagram) {
        let start = *self.start.get_or_insert(now);
        if let Some(arrival) = self.channel.back(now - start) {
            self.back.push(start + arrival, datagram);
        }
    }

    /// When the next datagram comes out, at either end.
    pub fn next_arrival(&self) -> Option<Duration> {
        let arrivals = [self.forward.next_arrival(), self.back.next_arrival()];
        arrivals.into_iter().flatten().min()
    }
}
