//! The sending loop.

use std::net::SocketAddr;
use std::task::{Poll, ready};
use std::time::Duration;

use anyhow::{Result, ensure};
use mio::Waker;
use rescu::{Content, Encoding, PacketKind, PeerId, Picture, Sender, SentPicture, Transmit};
use rescu_channel::ChannelConfig;

use super::clock::Clock;
use super::impairment::Impairment;
use super::ports::Ports;
use super::send_totals::SendTotals;
use super::sockets::{Datagram, Sockets, any_port_for};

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

/// What a [`Caller`] sends, of either [`Content`].
pub(super) trait Feed<C> {
    /// Gives `sender` what is due and has come, and counts it. `None` is the end.
    fn feed(
        &mut self,
        now: Duration,
        sender: &mut Sender<C>,
        totals: &mut SendTotals,
    ) -> Poll<Option<Result<()>>>;

    /// As for a [`Studio`].
    fn due_after(&self, now: Duration) -> Option<Duration>;

    fn progress(&mut self, now: Duration, totals: &SendTotals);
}

/// A studio whose pictures come `interval` apart.
struct OnAir<'a, S> {
    studio: &'a mut S,
    interval: Duration,
    last_captured: Option<Duration>,
}

impl<S: Studio> Feed<Encoding> for OnAir<'_, S> {
    fn feed(
        &mut self,
        now: Duration,
        sender: &mut Sender,
        totals: &mut SendTotals,
    ) -> Poll<Option<Result<()>>> {
        let picture = ready!(self.studio.poll(now, sender));
        Poll::Ready(picture.map(|picture| {
            let (captured, picture) = picture?;
            let report = sender.handle_captured(now, captured, &picture)?;
            let last = self.last_captured.replace(captured);
            totals.length += last.map_or(self.interval, |last| captured.saturating_sub(last));
            totals.count(&report);
            self.studio.sent(&report, sender.reconstruction());
            Ok(())
        }))
    }

    fn due_after(&self, now: Duration) -> Option<Duration> {
        self.studio.due_after(now)
    }

    fn progress(&mut self, now: Duration, totals: &SendTotals) {
        self.studio.progress(now, totals);
    }
}

/// The way to one receiver.
struct Leg {
    local: SocketAddr,
    remote: Ports,
    path: Impairment,
}

/// A Sender, with sockets to its receivers.
pub struct Caller<C = Encoding> {
    sender: Sender<C>,
    sockets: Sockets,
    legs: Vec<Leg>,
    /// Whether the user named the local port, for a receiver that answers from a port of its own.
    bound: bool,
    last_report: Option<Transmit>,
    totals: SendTotals,
}

impl Caller {
    /// Sends pictures, which come `interval` apart, until the `studio` ends or fails, and then says
    /// goodbye.
    pub fn run(self, studio: &mut impl Studio, interval: Duration) -> Result<SendTotals> {
        self.send(&mut OnAir { studio, interval, last_captured: None })
    }
}

impl<C: Content> Caller<C> {
    /// Opens a socket for each receiver, or one for all on `bind`. Each path loses its own packets.
    pub fn new(
        sender: Sender<C>,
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
            totals: SendTotals::default(),
        })
    }

    /// What another thread wakes the caller with when a picture has come. There can be only one.
    pub fn waker(&self) -> Result<Waker> {
        self.sockets.waker()
    }

    /// Sends until the `feed` ends or fails, and then says goodbye.
    pub(super) fn send(mut self, feed: &mut impl Feed<C>) -> Result<SendTotals> {
        let clock = Clock::start();
        let (mut is_on_air, mut failure) = (true, None);
        loop {
            let feedback = self.sockets.receive();
            let now = clock.now();
            for datagram in feedback {
                self.hear(now, datagram);
            }
            self.exchange(now);
            self.totals.settle(self.sender.added_delay());
            feed.progress(now, &self.totals);

            if is_on_air
                && let Poll::Ready(fed) = feed.feed(now, &mut self.sender, &mut self.totals)
            {
                if !matches!(fed, Some(Ok(()))) {
                    (is_on_air, failure) = (false, fed.and_then(Result::err));
                    self.sender.finish(now);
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
            let capture = feed.due_after(now).filter(|_| is_on_air);
            let arrivals = self.legs.iter().map(|leg| leg.path.next_arrival());
            let times = arrivals.chain([capture, self.sender.poll_timeout()]);
            self.sockets.wait(clock.until(times))?;
        }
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
        self.totals.count_packet(packet);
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
