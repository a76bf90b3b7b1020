//! The sending loop.

use std::fmt;
use std::net::SocketAddr;
use std::task::Poll;
use std::time::Duration;

use anyhow::{Result, ensure};
use mio::Waker;
use rescu::{
    PacketKind, PathEstimate, PeerId, Picture, Sender, SentPicture, Transmit, UDP_IP_BYTES,
};
use serde::Serialize;

use super::clock::Clock;
use super::impairment::Impairment;
use super::ports::Ports;
use super::sockets::{Datagram, Sockets, any_port_for};
use super::status::{Status, kbps, milliseconds};
use crate::channel::ChannelConfig;

/// A receiver that misses the goodbye waits for ever, so it is said again, this often and this far
/// apart.
const GOODBYE_REPEATS: (u32, Duration) = (4, Duration::from_millis(25));

/// Gives a [`Caller`] its pictures. It must not make the caller wait.
pub trait Studio {
    /// The next picture with its capture time, if one is due and has come, or `None` at the end.
    /// The studio may first change the `sender` to suit it.
    fn poll(
        &mut self,
        now: Duration,
        sender: &mut Sender,
    ) -> Poll<Option<Result<(Duration, Picture)>>>;

    /// When to poll again, if no [waker](Caller::waker) is going to say.
    fn due_after(&self, _now: Duration) -> Option<Duration> {
        None
    }

    /// Learns what became of a picture, and what a receiver shows for it when nothing is lost.
    fn sent(&mut self, _report: &SentPicture, _reconstruction: &Picture) {}

    /// Learns the totals, many times a second.
    fn progress(&mut self, now: Duration, totals: &SendTotals);
}

/// The way to one receiver.
struct Leg {
    local: SocketAddr,
    remote: Ports,
    path: Impairment,
}

/// A Sender, with sockets to its receivers.
pub struct Caller {
    sender: Sender,
    sockets: Sockets,
    legs: Vec<Leg>,
    /// Whether the user named the local port, for a receiver that answers from a port of its own.
    bound: bool,
    last_report: Option<Transmit>,
    /// The capture time of the last picture, and the sum of the steps up to it.
    span: Option<(Duration, Duration)>,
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
        let mut legs = Vec::new();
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
            legs.push(Leg { local, remote, path });
        }
        Ok(Self {
            sender,
            sockets,
            legs,
            bound: bind.is_some(),
            last_report: None,
            span: None,
            totals: SendTotals::default(),
        })
    }

    /// What another thread wakes the caller with when a picture has come. There can be only one.
    pub fn waker(&self) -> Result<Waker> {
        self.sockets.waker()
    }

    /// Sends pictures, which come `interval` apart, until the `studio` ends or fails, and then says
    /// goodbye.
    pub fn run(mut self, studio: &mut impl Studio, interval: Duration) -> Result<SendTotals> {
        let clock = Clock::start();
        let (mut is_on_air, mut failure) = (true, None);
        loop {
            let feedback = self.sockets.receive();
            let now = clock.now();
            for datagram in feedback {
                self.hear(now, datagram);
            }
            self.exchange(now);
            let length = self.span.map_or(Duration::ZERO, |(_, length)| length + interval);
            self.totals.wire_kbps = kbps(self.totals.wire_bytes, length);
            studio.progress(now, &self.totals);

            if is_on_air && let Poll::Ready(picture) = studio.poll(now, &mut self.sender) {
                let code = |(captured, picture)| self.code(now, captured, &picture);
                match picture.transpose().and_then(|picture| picture.map(code).transpose()) {
                    Ok(Some(report)) => studio.sent(&report, self.sender.reconstruction()),
                    ending => {
                        (is_on_air, failure) = (false, ending.err());
                        self.sender.finish(now);
                    }
                }
                // Coding took time, and the first packet is due.
                continue;
            }
            if !is_on_air && self.sender.poll_timeout().is_none() {
                self.repeat_goodbye(now);
                let is_empty = |leg: &Leg| leg.path.forward.next_arrival().is_none();
                if self.legs.iter().all(is_empty) {
                    return failure.map_or(Ok(self.totals), Err);
                }
            }
            let capture = studio.due_after(now).filter(|_| is_on_air);
            let arrivals = self.legs.iter().map(|leg| leg.path.next_arrival());
            let times = arrivals.chain([capture, self.sender.poll_timeout()]);
            self.sockets.wait(clock.until(times))?;
        }
    }

    fn code(
        &mut self,
        now: Duration,
        captured: Duration,
        picture: &Picture,
    ) -> Result<SentPicture> {
        let report = self.sender.handle_captured(now, captured, picture)?;
        let (last, length) = self.span.unwrap_or((captured, Duration::ZERO));
        self.span = Some((captured, length + captured.saturating_sub(last)));
        self.totals.count(&report);
        Ok(report)
    }

    /// Lets in what comes from a receiver's address, or from its ports on another: a receiver that
    /// listens on every address answers from the one that its system picks.
    fn hear(&mut self, now: Duration, datagram: Datagram) {
        let from = datagram.from;
        let is_own = |leg: &Leg| leg.local == datagram.to && leg.remote.contains(from);
        let is_host = |leg: &Leg| self.bound && leg.remote.rtp().ip() == from.ip();
        let has_port = |leg: &Leg| leg.local == datagram.to && leg.remote.has(from.port());
        let legs = || self.legs.iter();
        let by_port =
            || legs().position(has_port).filter(|_| legs().filter(|it| has_port(it)).count() == 1);
        match legs().position(is_own).or_else(|| legs().position(is_host)).or_else(by_port) {
            Some(place) => self.legs[place].path.send_back(now, datagram),
            None => self.totals.ignored_feedback += 1,
        }
    }

    /// Moves everything that is due between the Sender, the channel models and the sockets.
    fn exchange(&mut self, now: Duration) {
        for (leg, peer) in self.legs.iter_mut().zip((0..).map(PeerId)) {
            while let Some(feedback) = leg.path.back.pop(now) {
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
        for leg in &mut self.legs {
            while let Some(datagram) = leg.path.forward.pop(now) {
                self.sockets.send(&datagram);
            }
        }
    }

    fn launch(&mut self, now: Duration, packet: &Transmit) {
        self.totals.packets_sent += 1;
        self.totals.wire_bytes += (UDP_IP_BYTES + packet.data.len()) as u64;
        self.totals.retransmission_packets += u64::from(packet.kind == PacketKind::Retransmission);
        let origin = packet.origin.map(|(picture, place)| (picture.get(), place));
        for (leg, peer) in self.legs.iter_mut().zip((0..).map(PeerId)) {
            if packet.to.is_none_or(|only| only == peer) {
                let datagram = Datagram {
                    from: leg.local,
                    to: leg.remote.of(packet.kind),
                    data: packet.data.clone(),
                };
                leg.path.send_forward(now, datagram, origin);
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
#[derive(Clone, Debug, Default, Serialize)]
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

    pub(super) fn show(&self, now: Duration, status: &mut Status) {
        status.update(now, self.wire_bytes, || self.status());
    }

    /// The worst path that reports were coming back from at the last picture.
    pub fn path(&self) -> Option<PathEstimate> {
        self.path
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
