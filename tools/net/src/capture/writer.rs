//! Writes datagrams as a pcap file of Ethernet frames.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use etherparse::PacketBuilder;
use pcap_file::Endianness;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriter};
use rescu::{PacketInfo, PacketKind};
use rescu_media::output::Output;

use super::announcement::describe;
use crate::live::{Datagram, Ports};

const SNAPSHOT_LENGTH: u32 = 1 << 18;
const TIME_TO_LIVE: u8 = 64;
/// Where session announcements go (RFC 2974).
const SAP_PORT: u16 = 9875;
/// Version 1, no authentication, message 1, from 0.0.0.0, and the type of what follows.
const SAP_HEADER: &[u8] = b"\x20\x00\x00\x01\x00\x00\x00\x00application/sdp\0";

/// A capture taken at a receiver.
///
/// RTP has no signature, so Wireshark knows it only from signalling. The file therefore holds one
/// frame that was never sent: a session announcement, before the first packet of video.
pub struct Writer {
    records: PcapWriter<Output>,
    is_stream: bool,
    /// The receiver's ports, until they have been announced.
    unannounced: Option<Ports>,
}

impl Writer {
    /// Starts the capture of a receiver that listens on `ports`.
    pub fn create(path: &Path, ports: Ports) -> Result<Self> {
        let header = PcapHeader {
            snaplen: SNAPSHOT_LENGTH,
            ts_resolution: PcapTsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        let output = Output::create(path)?;
        Ok(Self {
            is_stream: output.is_stream(),
            records: PcapWriter::with_header(output, header)?,
            unannounced: Some(ports),
        })
    }

    /// Adds a datagram at a Unix time. A pipe gets it at once.
    pub fn write(&mut self, time: Duration, datagram: &Datagram) -> Result<()> {
        if let Some(ports) = self.unannounced
            && let Some(description) =
                describe(ports.moved_to(visible(ports.rtp(), datagram.from))?, &datagram.data)
        {
            self.unannounced = None;
            let announcement = Datagram {
                from: SocketAddr::new(datagram.from.ip(), SAP_PORT),
                to: SocketAddr::new(datagram.to.ip(), SAP_PORT),
                data: [SAP_HEADER, description.as_bytes()].concat(),
            };
            self.write(time, &announcement)?;
        }
        let frame = frame(datagram)?;
        let record = PcapPacket::new(time, frame.len() as u32, frame)?;
        self.records.write_packet(&record)?;
        if self.is_stream {
            self.records.flush()?;
        }
        Ok(())
    }

    /// Declares the file whole and gives it its name.
    pub fn finish(self) -> Result<()> {
        self.records.into_inner().commit()
    }
}

/// `address` as it appears beside `peer`. A socket that listens on every address does not learn
/// which one was used, so it gets one that is set aside for examples.
fn visible(address: SocketAddr, peer: SocketAddr) -> SocketAddr {
    let ip = match (address.ip().to_canonical(), peer.ip().to_canonical()) {
        (ip, _) if !ip.is_unspecified() => ip,
        (_, IpAddr::V4(_)) => SimulatedWire::RECEIVER.ip(),
        (_, IpAddr::V6(_)) => Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, 2).into(),
    };
    SocketAddr::new(ip, address.port())
}

fn frame(datagram: &Datagram) -> Result<Vec<u8>> {
    let from = visible(datagram.from, datagram.to);
    let to = visible(datagram.to, datagram.from);
    let as_v6 = |ip| match ip {
        IpAddr::V4(ip) => Ipv4Addr::to_ipv6_mapped(&ip).octets(),
        IpAddr::V6(ip) => Ipv6Addr::octets(&ip),
    };
    let link = PacketBuilder::ethernet2([0; 6], [0; 6]);
    let ip = match (from.ip(), to.ip()) {
        (IpAddr::V4(from), IpAddr::V4(to)) => link.ipv4(from.octets(), to.octets(), TIME_TO_LIVE),
        (from, to) => link.ipv6(as_v6(from), as_v6(to), TIME_TO_LIVE),
    };
    let mut frame = Vec::new();
    let udp = ip.udp(from.port(), to.port());
    udp.write(&mut frame, &datagram.data)?;
    Ok(frame)
}

/// The capture of a simulation, between two addresses that are set aside for examples (RFC 5737).
pub struct SimulatedWire {
    writer: Writer,
    ports: Ports,
}

impl SimulatedWire {
    const SENDER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1)), 40_000);
    const RECEIVER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 2)), 5004);

    /// Starts the file.
    pub fn create(path: &Path) -> Result<Self> {
        let ports = Ports::new(Self::RECEIVER)?;
        let writer = Writer::create(path, ports)?;
        Ok(Self { writer, ports })
    }

    /// Adds a packet as it reaches the receiver, on the port that `send` would give it.
    pub fn arrives(&mut self, time: Duration, data: &[u8]) -> Result<()> {
        let kind = PacketInfo::read(data).map_or(PacketKind::Periodic, |info| info.kind);
        self.write(time, Self::SENDER, self.ports.of(kind), data)
    }

    /// Adds feedback as it leaves the receiver.
    pub fn leaves(&mut self, time: Duration, data: &[u8]) -> Result<()> {
        self.write(time, self.ports.rtcp(), Self::SENDER, data)
    }

    fn write(
        &mut self,
        time: Duration,
        from: SocketAddr,
        to: SocketAddr,
        data: &[u8],
    ) -> Result<()> {
        let data = data.to_vec();
        self.writer.write(time, &Datagram { from, to, data })
    }

    /// Declares the file whole and gives it its name.
    pub fn finish(self) -> Result<()> {
        self.writer.finish()
    }
}
