//! The `auto` scheme: from feedback and the scene, chooses what gives the best picture at the rate.
//!
//! PTDD and the remedy for errors change slowly, at period ends. Parity is chosen for each picture,
//! from its size and from what losing it would look like.

mod content;
mod forecast;
mod trial;

use std::time::Duration;

use rescu_codec::{Picture, Syntax};

use super::{Advice, Controller, Situation, luma_error};
use crate::plan::Loss;
use crate::rtp::{NackTiming, Packet, UDP_IP_BYTES};
use crate::session::refresh::RollingRefresh;
use crate::session::scheme::Rules;
use crate::session::{Cascade, PathEstimate, Replenishment};
use crate::stream::{EncodedPicture, Encoder, EncoderConfig};
use crate::units::Ptdd;

use content::{Content, MAX_DISTANCE};
use trial::Trial;

use forecast::{Forecast, Remedy, Strategy};

/// With no feedback for this long from the start, none is expected.
const FEEDBACK_WAIT: Duration = Duration::from_secs(2);
/// The least time between two reviews of the strategy.
const REVIEW_INTERVAL: Duration = Duration::from_millis(250);
/// The dB that another strategy must promise, and how much more it must straight after a change.
/// The extra fades over `SETTLING`.
const MARGIN: f64 = 0.08;
const FRESH_MARGIN: f64 = 0.25;
const SETTLING: Duration = Duration::from_secs(8);

/// On a clean path, the dB that another PTDD must promise over a plain stream, which any player shows
/// whole.
const PLAIN_MARGIN: f64 = 0.15;

/// From this loss on, non-periodic pictures go in packets of which so many would fill an interval,
/// but of no fewer bytes than this. Smaller ones lose more to their headers than they gain.
const SPLITTING_LOSS: f64 = 0.04;
const PACKETS_AN_INTERVAL: f64 = 4.5;
const SMALLEST_PACKET: usize = 400;
/// The same number for any picture at a bottleneck.
const PACKETS_AT_A_BOTTLENECK: f64 = 1.6;

/// Concealment is taken to leave at least this share of the difference from the picture before.
const CHANGE_SHOWN: f64 = 0.3;
/// The sweeps of a rolling refresh that are considered, in seconds.
const SWEEPS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 8.0];

/// What the user has set, and `auto` therefore leaves alone.
#[derive(Clone, Copy)]
pub(in crate::session) struct Pinned {
    pub ptdd: Option<Ptdd>,
    pub cascade: Option<Cascade>,
    pub parity: Option<usize>,
}

pub(in crate::session) struct Auto {
    syntax: Syntax,
    pinned: Pinned,
    /// The largest payload that the user allows.
    largest_packet: usize,
    content: Content,
    trial: Trial,

    refresh: RollingRefresh,

    strategy: Strategy,
    start: Option<Duration>,
    next_review: Duration,
    /// When the strategy last changed, the first moves aside.
    changed: Option<Duration>,

    /// The latest that was known.
    path: PathEstimate,

    pictures_per_second: f64,
    /// On the wire.
    bits_per_second: f64,
    is_even: bool,
    mse: f64,
    /// The packets of an intra picture times the square root of the error that it leaves, which
    /// changes little with the quantiser.
    intra_complexity: f64,
    /// The last coded picture.
    previous: Option<Picture>,
}

impl Auto {
    pub fn new(coding: &EncoderConfig, packet_size: usize, pinned: Pinned) -> Self {
        Self {
            syntax: coding.syntax,
            pinned,
            largest_packet: packet_size,
            content: Content::new(coding.size()),
            trial: Trial::new(coding),

            refresh: RollingRefresh::new(coding.syntax),
            strategy: Strategy {
                ptdd: pinned.ptdd.map_or(1, |ptdd| ptdd.get() as usize),
                remedy: Remedy::Retransmit,
            },
            start: None,
            next_review: Duration::ZERO,
            changed: None,

            path: PathEstimate::ASSUMED,
            pictures_per_second: coding.frame_rate.as_f64(),
            bits_per_second: 0.0,
            is_even: false,
            mse: 16.0,
            intra_complexity: 0.0,
            previous: None,
        }
    }

    /// A non-periodic picture is small and seldom gets parity. In one packet, any loss would freeze
    /// it; in a few, most losses leave something to conceal from. And at a bottleneck, only a picture
    /// of two packets or more tells the capacity.
    fn packet_size(&self, periodic: bool) -> usize {
        let packets = if !periodic && self.path.loss >= SPLITTING_LOSS {
            PACKETS_AN_INTERVAL
        } else if self.is_even {
            PACKETS_AT_A_BOTTLENECK
        } else {
            return self.largest_packet;
        };
        let interval_bytes = self.bits_per_second / 8.0 / self.pictures_per_second;
        ((interval_bytes / packets) as usize).max(SMALLEST_PACKET).min(self.largest_packet)
    }

    /// A full packet on the wire.
    fn packet_bytes(&self, periodic: bool) -> f64 {
        (UDP_IP_BYTES + Packet::HEADER_BYTES + self.packet_size(periodic)) as f64
    }

    /// It counts in the packets of this kind of picture.
    fn forecast(&self, periodic: bool) -> Forecast<'_> {
        let pictures_per_second = self.pictures_per_second;
        Forecast {
            content: &self.content,
            trial: &self.trial,
            loss: Loss::estimated(self.path.loss, self.path.burst),
            round_trip: self.path.round_trip.as_secs_f64() * pictures_per_second,
            budget: self.bits_per_second / 8.0 / pictures_per_second / self.packet_bytes(periodic),
            intra_size: self.intra_complexity / self.mse.sqrt(),
            mse: self.mse,
            cascade: self.pinned.cascade,
            has_parity: self.path.restores,
            is_even: self.is_even,
        }
    }

    /// The strategies that are open. Only our own receiver shows non-periodic pictures, so any
    /// other audience, or none that can be heard, gets a plain stream.
    fn candidates(&self, heard: Option<PathEstimate>, blind: bool, rules: &Rules) -> Vec<Strategy> {
        let distances = match self.pinned.ptdd {
            Some(ptdd) => vec![ptdd.get() as usize],
            None if !heard.is_some_and(|path| path.repairs) => vec![1],
            None => vec![1, 2, 3, 4, 6, MAX_DISTANCE],
        };
        let remedies = if blind {
            SWEEPS
                .map(|seconds| Remedy::Refresh(seconds * self.pictures_per_second.round().max(1.0)))
                .to_vec()
        } else if rules.replenishment == Replenishment::ErrorTracking && !self.path.clean {
            vec![Remedy::Retransmit, Remedy::Track]
        } else {
            vec![Remedy::Retransmit]
        };
        let strategies = |ptdd| remedies.iter().map(move |&remedy| Strategy { ptdd, remedy });
        distances.into_iter().flat_map(strategies).collect()
    }

    fn review(&mut self, situation: &Situation<'_>, rules: &mut Rules) {
        let now = situation.now;
        let waited = now >= *self.start.get_or_insert(now) + FEEDBACK_WAIT;
        // A stock receiver's reports do not say what is damaged, and it may never ask for help.
        let blind = situation.path.map_or(waited, |path| !path.repairs);

        if blind {
            // Feedback that is slow, or has stopped, may hide that the path has got worse.
            self.path.loss = self.path.loss.max(PathEstimate::ASSUMED.loss);
            self.path.clean = false;
        }

        let forecast = self.forecast(true);
        let fresh = self
            .changed
            .map_or(0.0, |then| 1.0 - now.saturating_sub(then).div_duration_f64(SETTLING));
        let margin = MARGIN + FRESH_MARGIN * fresh.max(0.0);
        let rate = |strategy: Strategy| {
            let (quality, parity) = forecast.quality(strategy);
            let habit = if strategy == self.strategy { margin } else { 0.0 };
            let plainness = if self.path.clean && strategy.ptdd == 1 { PLAIN_MARGIN } else { 0.0 };
            (strategy, quality + habit + plainness, parity)
        };
        let rated = self.candidates(situation.path, blind, rules).into_iter().map(rate);
        let Some((best, _, parity)) = rated.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return;
        };

        rules.ptdd = Ptdd::new(best.ptdd as u32).unwrap_or(Ptdd::ONE);
        rules.cascade = forecast.cascade(best);
        rules.nack = match best.remedy {
            Remedy::Retransmit if self.pinned.parity.unwrap_or(parity) == 0 => NackTiming::AtOnce,
            Remedy::Retransmit => NackTiming::AfterParity,
            Remedy::Track | Remedy::Refresh(_) => NackTiming::Never,
        };
        if best != self.strategy {
            (self.strategy, self.changed) = (best, waited.then_some(now));
        }
        self.next_review = now + REVIEW_INTERVAL;
    }

    /// Learns from a coded picture.
    fn learn(&mut self, source: &Picture, picture: &EncodedPicture<'_>, packets: f64) {
        let mse = luma_error(source, picture.reconstruction()).max(1.0);
        let weight = if self.previous.is_none() { 1.0 } else { 0.1 };
        self.mse += weight * (mse - self.mse);
        if picture.reference().is_none() {
            self.intra_complexity = packets * mse.sqrt();
        }
        self.previous.get_or_insert_with(|| source.clone()).clone_from(source);
    }
}

impl Controller for Auto {
    fn reconfigure(&mut self, coding: &EncoderConfig) {
        if std::mem::replace(&mut self.syntax, coding.syntax) != coding.syntax {
            (self.content, self.trial) = (Content::new(coding.size()), Trial::new(coding));
            (self.refresh, self.previous) = (RollingRefresh::new(coding.syntax), None);
        }
    }

    fn prepare(
        &mut self,
        situation: &Situation<'_>,
        rules: &mut Rules,
        encoder: &mut Encoder,
    ) -> Advice {
        self.content.measure(situation.source);
        // Whoever listens in silence may be ours.
        self.path = situation.path.unwrap_or(PathEstimate { restores: true, ..self.path });
        self.pictures_per_second = situation.interval.as_secs_f64().recip();
        self.bits_per_second = situation.allowance.bits_per_second;
        self.is_even = situation.allowance.is_even;
        let is_plain = matches!(self.strategy.remedy, Remedy::Refresh(_));
        if self.pinned.ptdd.is_none() && !is_plain {
            self.trial.run(situation);
        }
        if encoder.next_is_periodic() && situation.now >= self.next_review {
            self.review(situation, rules);
            encoder.set_ptdd(rules.ptdd);
        }

        let packet_size = Some(self.packet_size(encoder.next_is_periodic()));
        let mut advice =
            Advice { skip: situation.allowance.pause, packet_size, ..Advice::default() };
        if let Remedy::Refresh(pictures) = self.strategy.remedy
            && encoder.next_is_periodic()
        {
            advice.refresh = self.refresh.advance(pictures / self.strategy.ptdd as f64);
        }
        advice
    }

    fn protect(
        &mut self,
        situation: &Situation<'_>,
        _: &Rules,
        picture: &EncodedPicture<'_>,
        packets: &[Packet],
    ) -> usize {
        let periodic = picture.is_periodic();
        let bytes = packets.iter().map(Packet::wire_bytes).sum::<usize>() as f64;
        let (forecast, size) = (self.forecast(periodic), bytes / self.packet_bytes(periodic));
        let mut stake = forecast.stake(self.strategy, size, periodic);
        // At a change of scene, and at the start, concealment does far worse than it usually does.
        let change = self
            .previous
            .as_ref()
            .map_or(1000.0, |previous| luma_error(situation.source, previous));
        stake.concealment = stake.concealment.map(|usual| usual.max(CHANGE_SHOWN * change));
        let parity = match self.pinned.parity {
            Some(parity) => parity,
            None if self.path.clean => 0,
            None => forecast.best(self.strategy, stake).parity,
        };
        self.learn(situation.source, picture, size);
        parity
    }
}
