//! UDP sockets that one thread can wait on together.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, Result};
use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token, Waker};
use rescu_media::output::notice;

/// Ctrl-C only raises a flag, so no wait is longer than this.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// The most datagrams taken from a socket at once, so that a flood cannot stop the clock.
const BATCH: usize = 1024;
/// Room for the bursts of a sender that does not pace. The system may grant less.
const RECEIVE_BUFFER_BYTES: usize = 2 << 20;

/// A UDP datagram.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// Its source.
    pub from: SocketAddr,
    /// Its destination.
    pub to: SocketAddr,
    /// Its payload.
    pub data: Vec<u8>,
}

pub(super) struct Sockets {
    poll: Poll,
    events: Events,
    sockets: Vec<(UdpSocket, SocketAddr)>,
    buffer: Vec<u8>,
    /// Whether a socket may still hold datagrams. It gives no second event for them.
    behind: bool,
}

impl Sockets {
    pub fn new() -> Result<Self> {
        Ok(Self {
            poll: Poll::new().context("cannot wait for the network")?,
            events: Events::with_capacity(8),
            sockets: Vec::new(),
            buffer: vec![0; usize::from(u16::MAX)],
            behind: false,
        })
    }

    /// Adds a socket, and returns the address that it got.
    pub fn bind(&mut self, address: SocketAddr) -> Result<SocketAddr> {
        let mut bind = || -> io::Result<_> {
            let mut socket = UdpSocket::bind(address)?;
            let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
            let (registry, local) = (self.poll.registry(), socket.local_addr()?);
            registry.register(&mut socket, Token(0), Interest::READABLE)?;
            self.sockets.push((socket, local));
            Ok(local)
        };
        bind().with_context(|| format!("cannot listen on {address}"))
    }

    /// What another thread ends a [`wait`](Self::wait) with. There can be only one.
    pub fn waker(&self) -> Result<Waker> {
        Ok(Waker::new(self.poll.registry(), Token(1))?)
    }

    /// Sleeps for `time` at most.
    pub fn wait(&mut self, time: Duration) -> Result<()> {
        let time = if self.behind { Duration::ZERO } else { time };
        match self.poll.poll(&mut self.events, Some(time.min(LONGEST_WAIT))) {
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(()),
            outcome => outcome.context("cannot wait for the network"),
        }
    }

    /// What has arrived, socket by socket in the order of binding.
    pub fn receive(&mut self) -> Vec<Datagram> {
        let mut datagrams = Vec::new();
        self.behind = false;
        'sockets: for &(ref socket, to) in &self.sockets {
            for _ in 0..BATCH {
                match socket.recv_from(&mut self.buffer) {
                    Ok((length, from)) => {
                        let data = self.buffer[..length].to_vec();
                        datagrams.push(Datagram { from, to, data });
                    }
                    Err(error) if error.kind() == ErrorKind::WouldBlock => continue 'sockets,
                    // Some systems report here that an earlier datagram found nobody listening.
                    Err(_) => {}
                }
            }
            self.behind = true;
        }
        datagrams
    }

    /// A datagram that cannot leave is one more loss: the route may be back in a moment.
    pub fn send(&self, Datagram { from, to, data }: &Datagram) {
        for (socket, _) in self.sockets.iter().filter(|(_, local)| local == from) {
            if let Err(error) = socket.send_to(data, *to) {
                notice(format_args!("cannot send to {}: {error}", to.ip()));
            }
        }
    }
}

/// Any port from which `peer` can be reached, and which is no more open than that needs.
pub(super) fn any_port_for(peer: SocketAddr) -> SocketAddr {
    let ip = match peer.ip() {
        IpAddr::V4(ip) if ip.is_loopback() => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(ip) if ip.is_loopback() => Ipv6Addr::LOCALHOST.into(),
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => IpAddr::from(Ipv6Addr::UNSPECIFIED),
    };
    SocketAddr::new(ip, 0)
}
