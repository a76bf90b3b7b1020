//! What the encoder may spend: the rate that was asked for, or what a bottleneck leaves of it.

use std::time::Duration;

use super::SentPicture;
use super::clock::Capture;
use crate::rtp::{Packet, UDP_IP_BYTES};
use crate::session::congestion::{PACING_GAIN, PROBING_GAIN, Restraint};
use crate::session::control::Allowance;
use crate::stream::{Encoder, EncoderConfig, Rate, Target};
use crate::units::Bitrate;

/// How far the stream may run ahead of its bit rate: any ten seconds stay within 5%, with room for
/// the retransmissions that rate control cannot foresee.
pub(super) const BUFFER: Duration = Duration::from_millis(340);
/// At a bottleneck a picture that is this much larger than the limit allows still crosses it in its
/// own interval. A larger one would be late for display.
const PEAK: f64 = 1.1;
/// An intra picture cannot be squeezed so far. The pictures after it make way.
const INTRA_BUFFER: Duration = Duration::from_millis(120);
/// A limit that falls below this share of the last has been cut, and not just trimmed.
const CUT: f64 = 0.9;
/// The most unused time on the wire that is made up for, in seconds.
const MOST_UNUSED: f64 = 0.12;
/// Rate control keeps its buffer half full, which would put a short stream well over its rate. So
/// what the wire is ahead by, beyond the first of these, is paid back over the second. In seconds.
const CREDIT: f64 = 0.04;
const REPAYMENT: f64 = 2.5;
/// At a bottleneck, the seconds in which the wire is brought back to its rate, and the least share
/// of it that pictures keep meanwhile.
const CATCH_UP: f64 = 0.3;
const LEAST_SHARE: f64 = 0.25;
/// The weight of one picture in the recent means.
const WEIGHT: f64 = 0.1;
/// With a payload header.
const HEADER_BITS: f64 = 8.0 * (UDP_IP_BYTES + Packet::HEADER_BYTES + 4) as f64;

/// With no bottleneck, rate control is given the wire's rate and is charged with all other traffic.
/// That needs a deep buffer. At a bottleneck, where there can be none, each picture is given a size.
pub(super) struct Budget {
    asked: Rate,
    /// Set by the user.
    buffer: Option<Duration>,
    /// Whether it yields to congestion, and makes up for what it left unused.
    adapts: bool,
    packet_bits: f64,
    /// What `asked` comes to, in bit/s.
    full: f64,
    limit: Option<f64>,
    /// The wire bytes at the last picture, and the seconds by which they lag the rate.
    wire_bytes: u64,
    unused: f64,
    /// Recent means of a picture's media packets and parity packets.
    packets: (f64, f64),
}

fn average(bits_per_second: f64) -> Rate {
    Rate::Average(Bitrate::nearest(bits_per_second))
}

impl Budget {
    pub fn new(coding: &EncoderConfig, packet_size: usize, adapts: bool) -> Self {
        let mut budget = Self {
            asked: coding.rate,
            buffer: coding.buffer,
            adapts,
            packet_bits: 8.0 * (UDP_IP_BYTES + Packet::HEADER_BYTES + packet_size) as f64,
            // A quantiser's rate until it is measured: 50 bits a macroblock.
            full: 50.0 * coding.size().macroblock_count() as f64 * coding.frame_rate.as_f64(),
            limit: None,
            wire_bytes: 0,
            unused: 0.0,
            packets: (1.0, 0.0),
        };
        budget.ask(coding.rate);
        budget
    }

    pub fn ask(&mut self, rate: Rate) {
        self.asked = rate;
        if let Rate::Average(bitrate) | Rate::Constant(bitrate) = rate {
            // Stuffing fills a circuit. Packets have no use for it.
            (self.asked, self.full) = (Rate::Average(bitrate), bitrate.bits_per_second());
        }
    }

    /// The rate with no bottleneck, in bit/s.
    pub fn full(&self) -> f64 {
        self.full
    }

    /// What the tightest bottleneck lets through, in bit/s, if the sender heeds it.
    pub fn limit(&self) -> Option<f64> {
        self.limit
    }

    /// The least rate at which a picture's packets leave, in bit/s.
    pub fn pace(&self) -> Option<f64> {
        let probing = self.adapts.then_some(PROBING_GAIN * self.full);
        self.limit.map(|limit| PACING_GAIN * limit).or(probing)
    }

    /// The rate on the wire that is in force, in bit/s.
    fn rate(&self) -> f64 {
        self.limit.map_or(self.full, |limit| limit.min(self.full))
    }

    /// A fixed quantiser gives way to a bit rate only while a bottleneck calls for it.
    fn is_quantiser_kept(&self) -> bool {
        matches!(self.asked, Rate::Quant(_)) && self.rate() == self.full
    }

    /// Sets up the encoder for the next picture. `wire_bytes` have left so far.
    pub fn allow(
        &mut self,
        capture: Capture,
        interval: Duration,
        restraint: Restraint,
        wire_bytes: u64,
        encoder: &mut Encoder,
    ) -> Allowance {
        encoder.retime(capture.elapsed, interval);
        let bits = 8.0 * (wire_bytes - std::mem::replace(&mut self.wire_bytes, wire_bytes)) as f64;
        let Restraint { limit, pause } = if self.adapts { restraint } else { Restraint::NONE };
        if self.adapts && wire_bytes > 0 {
            // Rate control forgets what it did not use, and a change of strategy leaves some unused.
            let lag = capture.elapsed.as_secs_f64() - bits / self.rate();
            self.unused = (self.unused + lag).clamp(-1.0, MOST_UNUSED);
        }
        let or_none = |limit: Option<f64>| limit.unwrap_or(f64::INFINITY);
        if or_none(limit) < CUT * or_none(std::mem::replace(&mut self.limit, limit)) {
            // The cut has already allowed for what was sent ahead of the rate.
            self.unused = 0.0;
        }

        let rate = |bits| {
            if self.is_quantiser_kept() || !self.adapts { self.asked } else { average(bits) }
        };
        match limit.filter(|_| !self.is_quantiser_kept()) {
            Some(limit) => {
                encoder.set_target(self.target(limit, interval, encoder.next_is_intra()))
            }
            None => {
                let owed = (-self.unused - CREDIT).max(0.0) / REPAYMENT;
                let spent = rate(self.full * (1.0 + self.unused.max(0.0) - owed));
                encoder.set_rate(spent).expect("only a constant rate can be refused");
            }
        }
        // When even the least share is too much, pictures are left out.
        let pause = pause || limit.is_some() && self.unused < -CATCH_UP;
        let is_even = limit.is_some() && !self.is_quantiser_kept();
        Allowance { rate: rate(self.rate()), bits_per_second: self.rate(), is_even, pause }
    }

    /// The size of the next picture alone, at a bottleneck.
    fn target(&self, limit: f64, interval: Duration, is_intra: bool) -> Target {
        let picture = |bits_per_second: f64, time: Duration| {
            let media =
                bits_per_second * time.as_secs_f64() / (1.0 + self.packets.1 / self.packets.0);
            (media - HEADER_BITS * (media / self.packet_bits).ceil()).max(media / 4.0)
        };
        let share = (1.0 + self.unused / CATCH_UP).max(LEAST_SHARE);
        let time = interval + if is_intra { INTRA_BUFFER } else { Duration::ZERO };
        let aim = picture((share * self.rate()).min(PEAK.sqrt() * limit), time);
        let most = picture(PEAK * limit * share.min(1.0), time + self.buffer.unwrap_or_default());
        Target { aim, most: most.max(aim) }
    }

    /// Learns from a picture that takes `wire_bytes` with its parity.
    pub fn learn(&mut self, picture: &SentPicture, wire_bytes: usize, interval: Duration) {
        if picture.reference.is_none() {
            return;
        }
        self.packets.0 += WEIGHT * (picture.packets as f64 - self.packets.0);
        self.packets.1 += WEIGHT * (picture.parity as f64 - self.packets.1);
        if self.is_quantiser_kept() {
            let rate = 8.0 * wire_bytes as f64 / interval.as_secs_f64();
            self.full += WEIGHT / 2.0 * (rate - self.full);
        }
    }
}
