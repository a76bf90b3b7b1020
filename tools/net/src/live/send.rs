//! The sending loop.

use std::fmt;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::Duration;

use anyhow::{Result, ensure};
use rescu::{PacketKind, PathEstimate, PeerId, Picture, Sender, SentPicture, Transmit};
use rescu_media::video::Source;
use serde::Serialize;

use super::camera::{Camera, Pace};
use super::clock::Clock;
use super::impairment::Impairment;
use super::ports::Ports;
use super::sockets::{Datagram, Sockets, any_port_for};
use super::spool::Spool;
use super::status::{Status, kbps, milliseconds};
use crate::channel::{ChannelConfig, UDP_IP_BYTES};

/// A receiver that misses the goodbye waits for ever, so it is said again, this often and this far
/// apart.
const GOODBYE_REPEATS: (u32, Duration) = (4, Duration::from_millis(25));

/// A picture that has been given to the Sender.
pub struct Sent {
    /// What became of it.
    pub report: SentPicture,
    /// What a receiver shows for it when nothing is lost.
    pub reconstruction: Picture,
}

/// The way to one receiver.
struct Link {
    local: SocketAddr,
    remote: Ports,
    path: Impairment,
}

/// A Sender, with sockets to its receivers.
pub struct Caller {
    sender: Sender,
    sockets: Sockets,
    links: Vec<Link>,
    /// Whether the user named the local port, for a receiver that answers from a port of its own.
    bound: bool,
    last_report: Option<Transmit>,
    /// The capture times of the first picture and the last.
    captures: Option<(Duration, Duration)>,
    totals: SendTotals,
}

impl Caller {
    /// Opens a socket for each receiver, or one for all on `bind`. Each path loses its own packets.
    pub fn new(
        sender: Sender,
        receivers: &[Ports],
        bind: Option<SocketAddr>,
        channel: &ChannelConfig,
    ) -> Result<Self> {
        let mut sockets = Sockets::new()?;
        let shared = bind.map(|address| sockets.bind(address)).transpose()?;
        let mut links = Vec::new();
        for (&remote, place) in receivers.iter().zip(0..) {
            let local = shared.map_or_else(|| sockets.bind(any_port_for(remote.rtp())), Ok)?;
            let (here, there) = (local.ip(), remote.rtp().ip());
            ensure!(
                here.is_ipv4() == there.is_ipv4() && (there.is_loopback() || !here.is_loopback()),
                "{remote} cannot be reached from {local}"
            );
            let path = Impairment::new(ChannelConfig {
                seed: channel.seed.wrapping_add(place),
                ..channel.clone()
            });
            links.push(Link { local, remote, path });
        }
        Ok(Self {
            sender,
            sockets,
            links,
            bound: bind.is_some(),
            last_report: None,
            captures: None,
            totals: SendTotals::default(),
        })
    }

    /// Sends until `source` ends, `log` stops or `stop` is raised, and then says goodbye.
    pub fn run<T: Send + 'static>(
        mut self,
        source: Source,
        pace: Pace,
        log: &mut Spool<Sent, T>,
        stop: &AtomicBool,
    ) -> Result<SendTotals> {
        let interval = source.frame_rate().interval();
        let mut camera = Some(Camera::start(source, pace, self.sockets.waker()?));
        let clock = Clock::start();
        let mut status = Status::start(clock.now());
        let mut failure = None;
        loop {
            let feedback = self.sockets.receive();
            let now = clock.now();
            for datagram in feedback {
                self.hear(now, datagram);
            }
            self.exchange(now);
            status.update(now, self.totals.wire_bytes, || self.totals.status());

            let stopping = stop.load(Ordering::SeqCst) || log.has_stopped();
            match camera.as_mut().map(|camera| camera.poll(now)) {
                Some(Poll::Ready(Some(picture))) if !stopping => {
                    match picture.and_then(|(captured, picture)| self.code(now, captured, &picture))
                    {
                        Ok(sent) => log.offer(sent),
                        Err(error) => failure = Some(error),
                    }
                    // Coding took time, and the first packet is due.
                    continue;
                }
                Some(Poll::Pending) if !stopping && failure.is_none() => {}
                Some(_) => {
                    camera = None;
                    self.sender.finish(now);
                }
                None => {}
            }
            if camera.is_none() && self.sender.poll_timeout().is_none() {
                self.repeat_goodbye(now);
                let is_empty = |link: &Link| link.path.forward.next_arrival().is_none();
                if self.links.iter().all(is_empty) {
                    break;
                }
            }
            let capture = camera.as_ref().and_then(|camera| camera.due_after(now));
            let arrivals = self.links.iter().map(|link| link.path.next_arrival());
            let times = arrivals.chain([capture, self.sender.poll_timeout()]);
            self.sockets.wait(clock.until(times))?;
        }
        status.finish()?;
        let length = self.captures.map_or(Duration::ZERO, |(first, last)| last - first + interval);
        self.totals.wire_kbps = kbps(self.totals.wire_bytes, length);
        failure.map_or(Ok(self.totals), Err)
    }

    fn code(&mut self, now: Duration, captured: Duration, picture: &Picture) -> Result<Sent> {
        let report = self.sender.handle_captured(now, captured, picture)?;
        self.captures.get_or_insert((captured, captured)).1 = captured;
        self.totals.count(&report);
        Ok(Sent { report, reconstruction: self.sender.reconstruction().clone() })
    }

    /// Lets in what comes from a receiver's address, or from its ports on another: a receiver that
    /// listens on every address answers from the one that its system picks.
    fn hear(&mut self, now: Duration, datagram: Datagram) {
        let from = datagram.from;
        let is_own = |link: &Link| link.local == datagram.to && link.remote.contains(from);
        let is_host = |link: &Link| self.bound && link.remote.rtp().ip() == from.ip();
        let has_port = |link: &Link| link.local == datagram.to && link.remote.has(from.port());
        let links = || self.links.iter();
        let by_port = || {
            links().position(has_port).filter(|_| links().filter(|it| has_port(it)).count() == 1)
        };
        match links().position(is_own).or_else(|| links().position(is_host)).or_else(by_port) {
            Some(place) => self.links[place].path.send_back(now, datagram),
            None => self.totals.ignored_feedback += 1,
        }
    }

    /// Moves everything that is due between the Sender, the channel models and the sockets.
    fn exchange(&mut self, now: Duration) {
        for (link, peer) in self.links.iter_mut().zip((0..).map(PeerId)) {
            while let Some(feedback) = link.path.back.pop(now) {
                let used = self.sender.handle_feedback(now, peer, &feedback.data);
                self.totals.ignored_feedback += u64::from(!used);
            }
        }
        while let Some(packet) = self.sender.poll_transmit(now) {
            self.launch(now, &packet);
            if packet.kind == PacketKind::Control {
                self.last_report = Some(packet);
            }
        }
        for link in &mut self.links {
            while let Some(datagram) = link.path.forward.pop(now) {
                self.sockets.send(&datagram);
            }
        }
    }

    fn launch(&mut self, now: Duration, packet: &Transmit) {
        self.totals.packets_sent += 1;
        self.totals.wire_bytes += (UDP_IP_BYTES + packet.data.len()) as u64;
        self.totals.retransmission_packets += u64::from(packet.kind == PacketKind::Retransmission);
        let origin = packet.origin.map(|(picture, place)| (picture.get(), place));
        for (link, peer) in self.links.iter_mut().zip((0..).map(PeerId)) {
            if packet.to.is_none_or(|only| only == peer) {
                let datagram = Datagram {
                    from: link.local,
                    to: link.remote.of(packet.kind),
                    data: packet.data.clone(),
                };
                link.path.send_forward(now, datagram, origin);
            }
        }
    }

    /// The Sender's last report holds its goodbye.
    fn repeat_goodbye(&mut self, now: Duration) {
        let (repeats, gap) = GOODBYE_REPEATS;
        if let Some(goodbye) = self.last_report.take() {
            (1..=repeats).for_each(|repeat| self.launch(now + gap * repeat, &goodbye));
        }
    }
}

/// What `send` has done. A packet for several receivers counts once.
#[derive(Debug, Default, Serialize)]
pub struct SendTotals {
    frames: u64,
    dropped_frames: u64,
    wire_kbps: f64,
    wire_bytes: u64,
    packets_sent: u64,
    parity_packets: u64,
    retransmission_packets: u64,
    replenishments: u64,
    ignored_feedback: u64,
    #[serde(skip)]
    ptdd: u32,
    #[serde(skip)]
    path: Option<PathEstimate>,
}

impl SendTotals {
    fn count(&mut self, sent: &SentPicture) {
        self.frames += 1;
        self.dropped_frames += u64::from(!sent.coded);
        self.parity_packets += sent.parity as u64;
        self.replenishments += u64::from(sent.replenishment);
        (self.ptdd, self.path) = (sent.ptdd.get(), sent.estimate);
    }

    fn status(&self) -> String {
        format!(
            "{} pictures, PTDD {}, {} parity, {} resent, {}",
            self.frames,
            self.ptdd,
            self.parity_packets,
            self.retransmission_packets,
            self.path_in_words()
        )
    }

    fn path_in_words(&self) -> String {
        self.path.map_or("no feedback".to_owned(), |path| {
            let (loss, round_trip) = (100.0 * path.reported_loss, milliseconds(path.round_trip));
            format!("loss {loss:.1}%, round trip {round_trip:.0} ms")
        })
    }
}

impl fmt::Display for SendTotals {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            out,
            "sent {} pictures ({} left out) in {} packets at {:.1} kb/s",
            self.frames, self.dropped_frames, self.packets_sent, self.wire_kbps
        )?;
        writeln!(
            out,
            "  repair: {} parity packets, {} retransmissions, {} replenishments",
            self.parity_packets, self.retransmission_packets, self.replenishments
        )?;
        writeln!(out, "  path at the end: {}", self.path_in_words())
    }
}
