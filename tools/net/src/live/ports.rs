//! Where a receiver listens.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};

use anyhow::{Context, Result, ensure};
use rescu::PacketKind;

/// Three ports in a row: RTP, RTCP, and one for the packets that would disturb a stock receiver. Or
/// one port for all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ports {
    rtp: SocketAddr,
    is_one: bool,
}

impl Ports {
    /// The ports that start at `rtp`.
    pub fn new(rtp: SocketAddr) -> Result<Self> {
        ensure!(
            rtp.port() <= u16::MAX - 2,
            "port {} is above 65533, and the next two are needed as well",
            rtp.port()
        );
        Ok(Self { rtp, is_one: false })
    }

    /// The first port for everything, if `is_one`.
    pub fn as_one(self, is_one: bool) -> Self {
        Self { is_one, ..self }
    }

    /// Whether everything goes to the first port.
    pub fn is_one(self) -> bool {
        self.is_one
    }

    /// The same arrangement, starting at `rtp`.
    pub fn moved_to(self, rtp: SocketAddr) -> Result<Self> {
        Ok(Self::new(rtp)?.as_one(self.is_one))
    }

    /// For the periodic pictures.
    pub fn rtp(self) -> SocketAddr {
        self.rtp
    }

    /// For reports.
    pub fn rtcp(self) -> SocketAddr {
        self.after(1)
    }

    /// For the other pictures, and for repair.
    pub fn side(self) -> SocketAddr {
        self.after(2)
    }

    /// Where a packet of this kind goes.
    pub fn of(self, kind: PacketKind) -> SocketAddr {
        match kind {
            PacketKind::Periodic => self.rtp(),
            PacketKind::Control => self.rtcp(),
            _ => self.side(),
        }
    }

    /// Whether `address` is one of them.
    pub fn contains(self, address: SocketAddr) -> bool {
        address.ip() == self.rtp.ip() && self.has(address.port())
    }

    /// The same, on any host.
    pub fn has(self, port: u16) -> bool {
        (self.rtp.port()..=self.side().port()).contains(&port)
    }

    fn after(self, ports: u16) -> SocketAddr {
        let mut address = self.rtp;
        address.set_port(address.port() + if self.is_one { 0 } else { ports });
        address
    }
}

impl fmt::Display for Ports {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rtp.fmt(out)
    }
}

/// Reads `HOST:PORT`, `[IPV6]:PORT`, or a port alone, which is on loopback.
pub fn parse_address(text: &str) -> Result<SocketAddr> {
    const FORMS: &str = "give PORT, HOST:PORT or [IPV6]:PORT, as in 127.0.0.1:5004";
    let text = ["rtp://", "udp://"]
        .into_iter()
        .find_map(|scheme| text.strip_prefix(scheme))
        .unwrap_or(text);
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let port = port.parse().ok();
    let port = port.filter(|_| host.starts_with('[') || !host.contains(':'));
    let port = port.context(FORMS)?;
    if host.is_empty() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    // IPv4 first, so that `localhost` means what no host means.
    let address = (text.to_socket_addrs().ok())
        .and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6))
        .with_context(|| format!("cannot find the host {host}"))?;
    ensure!(
        !address.ip().is_multicast(),
        "{host} is a multicast group, and only unicast is supported"
    );
    Ok(address)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_no_host_an_address_is_on_loopback() {
        for text in ["5004", ":5004", "127.0.0.1:5004", "rtp://127.0.0.1:5004"] {
            assert_eq!(parse_address(text).unwrap().to_string(), "127.0.0.1:5004");
        }
        assert_eq!(parse_address("[::1]:6").unwrap().to_string(), "[::1]:6");
    }

    #[test]
    fn what_is_no_address_is_refused_by_cause() {
        for (text, cause) in [
            ("127.0.0.1", "give PORT"),
            ("::1", "[IPV6]:PORT"),
            ("65536", "give PORT"),
            ("239.1.1.1:5004", "multicast"),
            ("65534", "the next two"),
        ] {
            let error = parse_address(text).and_then(Ports::new).unwrap_err();
            assert!(error.to_string().contains(cause), "{text}: {error}");
        }
    }
}
