//! The receiving loop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use rescu::{Event, PacketInfo, PacketKind, Playable};
use rescu_channel::ChannelConfig;

use super::clock::{Clock, UNIX_EPOCH};
use super::impairment::Impairment;
use super::player::{Player, Showing};
use super::ports::Ports;
use super::reply::ReplyAddress;
use super::sockets::{Datagram, Sockets};
use super::totals::ReceiveTotals;

/// How often to look for three free ports in a row.
const ATTEMPTS: usize = 100;

/// When to stop listening.
#[derive(Clone, Copy)]
pub struct Ending<'a> {
    /// When the source has been silent for this long.
    pub timeout: Option<Duration>,
    /// Whether to wait for the next sender after a goodbye, or after a stream that is refused.
    pub stay: bool,
    /// When this is raised.
    pub stop: &'a AtomicBool,
}

/// Takes what a [`Listener`] plays. It must not make the listener wait.
pub trait Audience {
    /// Takes a picture, with the moment at which it is to be shown.
    fn show(&mut self, due: Instant, showing: Showing);

    /// Takes one of those that were left at the end. Now it may take its time.
    fn show_last(&mut self, due: Instant, showing: Showing) {
        self.show(due, showing);
    }

    /// Takes a picture of a stored MPEG stream.
    fn pass_on(&mut self, _picture: Playable) {}

    /// Whether it wants no more.
    fn has_left(&self) -> bool {
        false
    }

    /// Sees each datagram that the player gets or sends, with its Unix time.
    fn datagram(&mut self, _time: Duration, _datagram: &Datagram) {}

    /// Sees each of the Receiver's events.
    fn event(&mut self, _event: Event) {}

    /// Learns, many times a second, the totals and for how long the source has been silent.
    fn progress(&mut self, now: Duration, totals: &ReceiveTotals, silence: Duration);
}

/// A receiver's sockets.
pub struct Listener {
    sockets: Sockets,
    ports: Ports,
    path: Impairment,
    reply: ReplyAddress,
    numbering: Numbering,
}

impl Listener {
    /// Listens on `ports`. Port 0 stands for any that are free.
    pub fn bind(ports: Ports, channel: &ChannelConfig) -> Result<Self> {
        let bind = || {
            let mut sockets = Sockets::new()?;
            let ports = ports.moved_to(sockets.bind(ports.rtp())?)?;
            if !ports.is_one() {
                sockets.bind(ports.side())?;
                // Last, so that a goodbye is handled after the packets that came with it.
                sockets.bind(ports.rtcp())?;
            }
            Ok(Self {
                sockets,
                ports,
                path: Impairment::new(channel.clone()),
                reply: ReplyAddress::default(),
                numbering: Numbering::default(),
            })
        };
        let retries = if ports.rtp().port() == 0 { ATTEMPTS } else { 0 };
        let mut attempts = (0..retries).filter_map(|_| bind().ok());
        let even = attempts.find(|found| found.ports.rtp().port() % 2 == 0);
        even.map_or_else(bind, Ok)
    }

    /// The ports that it got.
    pub fn ports(&self) -> Ports {
        self.ports
    }

    /// Plays what arrives, until the `audience` leaves or the `ending` comes.
    pub fn run(
        mut self,
        player: &mut Player,
        audience: &mut impl Audience,
        ending: Ending<'_>,
    ) -> Result<ReceiveTotals> {
        let clock = Clock::start();
        let mut last_heard = clock.now();
        loop {
            // Asked first, so that what had arrived by then is still played.
            let stopping = ending.stop.load(Ordering::SeqCst) || audience.has_left();
            let arrivals = self.sockets.receive();
            let now = clock.now();
            for datagram in arrivals {
                let origin = self.numbering.origin(&datagram.data);
                self.path.send_forward(now, datagram, origin);
            }
            while let Some(datagram) = self.path.forward.pop(now) {
                audience.datagram(now - UNIX_EPOCH, &datagram);
                if self.play(now, &datagram, player) {
                    last_heard = now;
                }
            }
            while let Some(showing) = player.poll(now) {
                audience.show(clock.instant(showing.due), showing);
            }
            while let Some(picture) = player.poll_playable(now) {
                audience.pass_on(picture);
            }
            self.answer(now, player, audience);
            player.events().for_each(|event| audience.event(event));
            let totals = player.totals();
            audience.progress(now, &totals, now - last_heard);

            let deadline = ending.timeout.map(|timeout| last_heard + timeout);
            let is_over = !ending.stay && (player.is_hopeless() || player.receiver.is_finished());
            if stopping || is_over || deadline.is_some_and(|deadline| deadline <= now) {
                player
                    .drain(now)
                    .for_each(|showing| audience.show_last(clock.instant(showing.due), showing));
                player.drain_playable(now).for_each(|picture| audience.pass_on(picture));
                player.events().for_each(|event| audience.event(event));
                return Ok(player.totals());
            }
            let timers = [player.receiver.poll_timeout(), self.path.next_arrival()];
            let time = clock.until(timers.into_iter().chain([deadline]));
            self.sockets.wait(time)?;
        }
    }

    /// Gives the player a datagram, and tells whether it was from the source being played.
    fn play(&mut self, now: Duration, datagram: &Datagram, player: &mut Player) -> bool {
        let restarts = player.receiver.stats().restarts;
        let accepted = player.handle_packet(now, &datagram.data);
        if player.receiver.stats().restarts != restarts {
            self.reply = ReplyAddress::default();
        }
        if accepted && let Some(info) = PacketInfo::read(&datagram.data) {
            self.reply.heard(now, datagram.from, info.kind);
        }
        accepted
    }

    fn answer(&mut self, now: Duration, player: &mut Player, audience: &mut impl Audience) {
        while let Some(data) = player.receiver.poll_feedback(now) {
            if let Some(to) = self.reply.get() {
                let from = self.ports.rtcp();
                let datagram = Datagram { from, to, data };
                audience.datagram(now - UNIX_EPOCH, &datagram);
                self.path.send_back(now, datagram);
            }
        }
        while let Some(datagram) = self.path.back.pop(now) {
            self.sockets.send(&datagram);
        }
    }
}

/// Names media packets as `--drop` and `--late` do: by picture, and by place in it as they arrive.
#[derive(Default)]
struct Numbering {
    /// For the periodic and the non-periodic stream: the last packet's timestamp and name.
    last: [Option<(u32, (u64, usize))>; 2],
}

impl Numbering {
    fn origin(&mut self, datagram: &[u8]) -> Option<(u64, usize)> {
        let info = PacketInfo::read(datagram)?;
        let last = match info.kind {
            PacketKind::Periodic => &mut self.last[0],
            PacketKind::NonPeriodic => &mut self.last[1],
            _ => return None,
        };
        let timestamp = info.timestamp?;
        let name = match (*last, info.picture) {
            (Some((same, (picture, place))), _) if same == timestamp => (picture, place + 1),
            (_, Some(picture)) => (picture.into(), 0),
            (Some((_, (picture, _))), None) => (picture + 1, 0),
            (None, None) => (0, 0),
        };
        *last = Some((timestamp, name));
        Some(name)
    }
}
