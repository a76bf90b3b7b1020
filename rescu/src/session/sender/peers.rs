//! The receivers that feedback comes from.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::rtp::rtcp::{Heard, Message};
use crate::rtp::{Ssrc, Ticks};
use crate::session::congestion::{Congestion, Delay, Restraint};
use crate::session::path::{Path, PathEstimate};

/// Feedback from further receivers is ignored until one of these has gone.
const MAX_PEERS: usize = 32;
/// After this long without feedback a receiver's path is unknown, and after ten times this long
/// the receiver is forgotten.
const SILENCE: Duration = Duration::from_secs(3);
/// A receiver may have retransmitted this share of the media bytes, and save up this many bytes.
const REPAIR_SHARE: f64 = 0.75;
const REPAIR_BURST: f64 = 65_536.0;

/// The application's name for one receiver. A session with a single receiver can use the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeerId(pub u32);

#[derive(Default)]
pub(super) struct Peer {
    pub path: Path,
    congestion: Congestion,
    /// The latest arrival time minus timestamp, to widen the next by.
    transit: Option<Ticks>,
    /// The receiver's SSRC and its latest clock reading.
    pub clock: Option<(Ssrc, Heard)>,
    pub last_intra_command: Option<u8>,
    heard: Duration,
    /// Each receiver sees a retransmission stream without gaps.
    retransmissions: u16,
    repair_bytes: f64,
}

impl Peer {
    /// Takes the arrival time minus the timestamp of a packet whose picture was captured at `sent`.
    pub fn measure_delay(&mut self, now: Duration, sent: Duration, transit: u32) {
        let transit = *self.transit.insert(self.transit.unwrap_or_default().nearest(transit));
        let delay = Delay { sent, transit: transit.0 as f64 / Ticks::PER_SECOND as f64 };
        if self.congestion.report(now, delay, self.path.recent_loss()) {
            // Those losses were of our own making, and end with the cut.
            self.path.forget_losses();
            // Sending them all again would fill the bottleneck once more.
            self.repair_bytes = 0.0;
        }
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
    pub fn hear(&mut self, now: Duration, id: PeerId) -> Option<&mut Peer> {
        self.peers.retain(|_, peer| now < peer.heard + 10 * SILENCE);
        if self.peers.len() == MAX_PEERS && !self.peers.contains_key(&id) {
            return None;
        }
        let new = || Peer { repair_bytes: REPAIR_BURST / 4.0, ..Peer::default() };
        let peer = self.peers.entry(id).or_insert_with(new);
        peer.heard = now;
        Some(peer)
    }

    /// Adds to every receiver's repair budget for media that has been sent.
    pub fn earn(&mut self, media_bytes: usize) {
        for peer in self.peers.values_mut() {
            peer.repair_bytes =
                (peer.repair_bytes + REPAIR_SHARE * media_bytes as f64).min(REPAIR_BURST);
        }
    }

    fn present(&self, now: Duration) -> impl Iterator<Item = &Peer> {
        self.peers.values().filter(move |peer| now < peer.heard + SILENCE)
    }

    /// The highest loss, with its burst length, and the longest round trip.
    pub fn worst_path(&self, now: Duration) -> Option<PathEstimate> {
        self.present(now).map(|peer| peer.path.estimate()).reduce(|a, b| PathEstimate {
            round_trip: a.round_trip.max(b.round_trip),
            repairs: a.repairs && b.repairs,
            clean: a.clean && b.clean,
            ..if a.loss >= b.loss { a } else { b }
        })
    }

    /// What the most congested path asks for.
    pub fn restraint(&mut self, now: Duration) -> Restraint {
        let remembered = self.peers.values_mut().filter(|peer| now < peer.heard + 10 * SILENCE);
        remembered.map(|peer| peer.congestion.restraint(now)).fold(Restraint::NONE, |a, b| {
            Restraint { share: a.share.min(b.share), pause: a.pause || b.pause }
        })
    }

    /// The answers from which receivers work out their round trips.
    pub fn clock_echoes(&self, now: Duration) -> impl Iterator<Item = Message> {
        let clocks = self.present(now).filter_map(|peer| peer.clock);
        clocks.map(move |(receiver, heard)| Message::ClockEcho { receiver, echo: heard.echo(now) })
    }
}
