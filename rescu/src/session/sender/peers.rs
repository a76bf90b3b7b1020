//! The receivers that feedback comes from.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Sender;
use super::clock::Clock;
use crate::rtp::rtcp::{Heard, Message, Reception, Survey};
use crate::rtp::{Ssrc, Stream};
use crate::session::congestion::{Congestion, Gauge, Reaction, Restraint, Sending};
use crate::session::path::{Path, PathEstimate};

/// After this long without feedback, the path to one of our receivers is unknown.
const SILENCE: Duration = Duration::from_secs(3);
/// The same for any other: five of RFC 3550's intervals (6.3.5).
const STOCK_SILENCE: Duration = Duration::from_secs(25);
/// After this long a receiver is forgotten, and its bottleneck with it.
const MEMORY: Duration = Duration::from_secs(30);
/// A receiver may have retransmitted this share of the media bytes, and save up this many bytes.
const REPAIR_SHARE: f64 = 0.75;
const REPAIR_BURST: f64 = 65_536.0;

/// The application's name for one receiver. A session with a single receiver can use the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeerId(pub u32);

pub(super) struct Peer {
    ssrc: Ssrc,
    pub path: Path,
    gauge: Gauge,
    congestion: Congestion,
    /// The receiver's latest clock reading.
    pub clock: Option<Heard>,
    pub last_intra_command: Option<u8>,
    heard: Duration,
    /// Each receiver sees a retransmission stream without gaps.
    retransmissions: u16,
    repair_bytes: f64,
}

impl Peer {
    fn new(now: Duration, ssrc: Ssrc) -> Self {
        Self {
            ssrc,
            path: Path::default(),
            gauge: Gauge::default(),
            congestion: Congestion::default(),
            clock: None,
            last_intra_command: None,
            heard: now,
            retransmissions: 0,
            repair_bytes: REPAIR_BURST / 4.0,
        }
    }

    /// Another run of the receiver has its own totals and clock. The path is still the same.
    fn restart(&mut self) {
        self.path.forget_totals();
        self.congestion.forget_delays();
        (self.gauge, self.clock, self.last_intra_command) = (Gauge::default(), None, None);
    }

    /// Takes the report blocks of one datagram, and its survey. Only a sender that can yield to
    /// congestion says what it is `sending`.
    pub fn report(
        &mut self,
        now: Duration,
        blocks: &[(Stream, Reception)],
        survey: Option<Survey>,
        sending: Option<Sending>,
        clock: &Clock,
    ) {
        if self.path.is_contradicted(blocks) {
            self.restart();
        }
        let counts = self.path.report(now, blocks, survey.map(|survey| survey.bursts));
        self.path.is_recent |= survey.is_some_and(|survey| survey.trains.is_some());
        match survey {
            Some(survey) => self.gauge.survey(survey, |timestamp| clock.departure(timestamp)),
            None => blocks.iter().for_each(|(_, block)| self.gauge.echo(now, block.echo)),
        }
        let Some(sample) = sending.and_then(|it| self.gauge.sample(now, counts, it)) else {
            return;
        };
        match self.congestion.report(sample, self.path.estimate()) {
            // Sending all that was lost again would keep the bottleneck full.
            Reaction::Cut => self.repair_bytes = 0.0,
            // Those losses were of our own making, and have ended.
            Reaction::Helped => self.path.forget_losses(),
            Reaction::Nothing => {}
        }
    }

    fn is_present(&self, now: Duration) -> bool {
        now < self.heard + if self.path.is_ours() { SILENCE } else { STOCK_SILENCE }
    }

    /// The sequence number for a retransmission of this size, if the budget allows it.
    pub fn admit_retransmission(&mut self, bytes: usize) -> Option<u16> {
        (self.repair_bytes >= bytes as f64).then(|| {
            self.repair_bytes -= bytes as f64;
            self.retransmissions = self.retransmissions.wrapping_add(1);
            self.retransmissions
        })
    }
}

#[derive(Default)]
pub(super) struct Peers {
    peers: BTreeMap<PeerId, Peer>,
}

impl Peers {
    /// The receiver that has just been heard from, unless there are too many.
    pub fn hear(&mut self, now: Duration, id: PeerId, ssrc: Ssrc) -> Option<&mut Peer> {
        self.peers.retain(|_, peer| now < peer.heard + MEMORY);
        if self.peers.len() == Sender::MAX_RECEIVERS && !self.peers.contains_key(&id) {
            return None;
        }
        let peer = self.peers.entry(id).or_insert_with(|| Peer::new(now, ssrc));
        if std::mem::replace(&mut peer.ssrc, ssrc) != ssrc {
            peer.restart();
        }
        peer.heard = now;
        Some(peer)
    }

    /// Takes a goodbye, and tells whether it was from a receiver that is known.
    pub fn part(&mut self, id: PeerId, ssrc: Ssrc) -> bool {
        let known = self.peers.get(&id).is_some_and(|peer| peer.ssrc == ssrc);
        known && self.peers.remove(&id).is_some()
    }

    /// Adds to every receiver's repair budget for media that has been sent.
    pub fn earn(&mut self, media_bytes: usize) {
        for peer in self.peers.values_mut() {
            peer.repair_bytes =
                (peer.repair_bytes + REPAIR_SHARE * media_bytes as f64).min(REPAIR_BURST);
        }
    }

    fn present(&self, now: Duration) -> impl Iterator<Item = &Peer> {
        self.peers.values().filter(move |peer| peer.is_present(now))
    }

    /// The highest loss, with its burst length, and the longest round trip.
    pub fn worst_path(&self, now: Duration) -> Option<PathEstimate> {
        self.present(now).map(|peer| peer.path.estimate()).reduce(|a, b| PathEstimate {
            round_trip: a.round_trip.max(b.round_trip),
            repairs: a.repairs && b.repairs,
            restores: a.restores || b.restores,
            slides: a.slides && b.slides,
            reported_loss: a.reported_loss.max(b.reported_loss),
            clean: a.clean && b.clean,
            ..if a.loss >= b.loss { a } else { b }
        })
    }

    /// What the most congested path asks for.
    pub fn restraint(&self, now: Duration) -> Restraint {
        let remembered = self.peers.values().filter(|peer| now < peer.heard + MEMORY);
        remembered.map(|peer| peer.congestion.restraint(now)).fold(Restraint::NONE, Restraint::and)
    }

    /// The answers from which receivers work out their round trips.
    pub fn clock_echoes(&self, now: Duration) -> impl Iterator<Item = Message> {
        self.present(now).filter_map(move |peer| {
            Some(Message::ClockEcho { receiver: peer.ssrc, echo: peer.clock?.echo(now) })
        })
    }
}
