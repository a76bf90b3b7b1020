//! Picks one sender's packets out of everything in a capture.

use std::collections::VecDeque;
use std::time::Duration;

use rescu::{Codec, PacketInfo};
use rtp_types::RtpPacket;

/// The most packets that wait to learn whether their stream is the one.
const MAX_UNDECIDED: usize = 1024;
/// The most other streams that are named to the user.
const MAX_OTHERS: usize = 8;
/// A retransmission's timestamp is within ten seconds of its stream's.
const NEAR_TICKS: u32 = 900_000;

/// An RTP or RTCP packet.
pub(super) struct Arrival {
    pub time: Duration,
    /// `None` if it is not itself one of the stream's packets of video.
    pub info: Option<PacketInfo>,
    pub data: Vec<u8>,
}

/// Keeps the stream that was asked for, or else the first that proves to be video. Audio on a
/// dynamic payload type never does.
pub(super) struct Selection {
    pub ssrc: Option<u32>,
    /// The other streams of video.
    pub others: Vec<(u32, Codec)>,
    held: VecDeque<Arrival>,
    /// The stream's latest, if it is a stock sender's.
    timestamp: Option<u32>,
}

impl Selection {
    pub fn new(ssrc: Option<u32>) -> Self {
        Self { ssrc, others: Vec::new(), held: VecDeque::new(), timestamp: None }
    }

    /// Takes a UDP payload, and gives the packets that are now known to be wanted.
    pub fn sift(&mut self, time: Duration, data: Vec<u8>) -> impl Iterator<Item = Arrival> {
        let info = PacketInfo::read(&data);
        info.iter().for_each(|info| self.note(info));
        if info.is_some() || self.ssrc.is_some() {
            if self.held.len() == MAX_UNDECIDED {
                self.held.pop_front();
            }
            self.held.push_back(Arrival { time, info, data });
        }
        let decided =
            if self.ssrc.is_some() { std::mem::take(&mut self.held) } else { VecDeque::new() };
        decided.into_iter().filter_map(|packet| self.admit(packet))
    }

    /// Beside the stream's video, the Receiver needs whatever else uses up its sequence numbers, and
    /// what may be its retransmissions, which have an SSRC of their own.
    fn admit(&mut self, packet: Arrival) -> Option<Arrival> {
        if let Some(info) = packet.info.filter(|info| Some(info.ssrc) == self.ssrc) {
            self.timestamp = info.timestamp.or(self.timestamp).filter(|_| info.picture.is_none());
            return Some(packet);
        }
        let rtp = RtpPacket::parse(&packet.data).ok()?;
        let is_near =
            |latest: u32| (latest.wrapping_sub(rtp.timestamp()) as i32).unsigned_abs() < NEAR_TICKS;
        let may_repair =
            packet.info.is_some_and(|info| info.timestamp.is_some() && info.picture.is_none())
                && self.timestamp.is_some_and(is_near)
                && self.others.iter().all(|(other, _)| *other != rtp.ssrc());
        let is_filler = packet.info.is_none() && Some(rtp.ssrc()) == self.ssrc;
        (is_filler || may_repair).then_some(Arrival { info: None, ..packet })
    }

    fn note(&mut self, info: &PacketInfo) {
        if let Some(codec) = info.codec
            && *self.ssrc.get_or_insert(info.ssrc) != info.ssrc
            && !self.others.contains(&(info.ssrc, codec))
            && self.others.len() < MAX_OTHERS
        {
            self.others.push((info.ssrc, codec));
        }
    }
}
