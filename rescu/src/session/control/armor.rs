//! ARMOR: each period, the quantiser, the pictures to drop and the parity that give the highest
//! distorted playable frame rate at the TCP-friendly rate.

use std::time::Duration;

use rescu_codec::Quant;

use super::luma_error;
use super::{Advice, Controller, Situation};
use crate::plan::{
    self, ArmorPlan, ByKind, Distortion, Gop, Kind, Link, Loss, Parity, PlanError, Scaling, Video,
};
use crate::rtp::{Packet, UDP_IP_BYTES};
use crate::session::PathEstimate;
use crate::session::scheme::Rules;
use crate::stream::{EncodedPicture, Encoder, EncoderConfig, Rate};

/// The quantisers to choose from, beside the finest that is allowed.
const QUANTS: [u8; 13] = [2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 26, 31];

/// A picture's size falls as these powers of the quantiser.
const SLOPES: ByKind<f64> = ByKind([0.75, 1.2, 1.3]);

/// Bytes a macroblock at QUANT 1, as assumed until a picture of the kind has been coded.
const FIRST_GUESS: ByKind<f64> = ByKind([140.0, 70.0, 50.0]);

/// PSNR falls by this many dB when the quantiser grows tenfold.
const PSNR_SLOPE: f64 = 15.0;

/// The path until a report says otherwise: the best of the paper's experiments.
pub(in crate::session) const FIRST_PATH: PathEstimate = PathEstimate {
    loss: 0.01,
    burst: 1.0,
    round_trip: Duration::from_millis(50),
    ..PathEstimate::ASSUMED
};

/// The pictures that are planned for when intra pictures are further apart than this, or absent.
const LONGEST_GROUP: u32 = 120;

/// The least seconds over which an excess is paid back. At an excess of this many seconds' worth,
/// nothing more is sent.
const PAYBACK: f64 = 2.0;

/// The seconds of unused rate that are kept, to make up for the plan's whole packets.
const CREDIT: f64 = 0.3;

/// A picture gets no more parity once it is this unlikely to be lost.
pub(in crate::session) const RISK: f64 = 0.002;

/// A mean that follows its recent values.
#[derive(Clone, Copy)]
struct Recent {
    mean: f64,
    values: f64,
}

impl Recent {
    fn guess(mean: f64) -> Self {
        Self { mean, values: 0.0 }
    }

    fn add(&mut self, value: f64, memory: f64) {
        self.values = (self.values + 1.0).min(memory);
        self.mean += (value - self.mean) / self.values;
    }
}

pub(in crate::session) struct Armor {
    fps: f64,
    macroblocks: f64,
    payload: usize,
    quants: Vec<Quant>,
    /// The user's limit, in bytes a second on the wire.
    limit: f64,
    /// Payload bytes, scaled to QUANT 1.
    sizes: ByKind<Recent>,
    /// Luma PSNR, scaled to QUANT 1.
    psnr: Recent,
    /// The mean bytes of a packet on the wire.
    packet_bytes: Recent,
    /// The packets a second that may be sent, and how many have been sent beyond that.
    allowed: f64,
    excess: f64,
    /// The packets a second that pay back the excess, as it stood before the last intra picture.
    /// Within a group it rises and falls by plan.
    repayment: f64,
    /// Picture times since the last intra picture.
    position: usize,
    plan: Option<ArmorPlan>,
}

impl Armor {
    /// A quantiser in `config` is the finest to use; a bit rate is a second limit.
    pub fn new(config: &EncoderConfig, payload: usize) -> Self {
        let macroblocks = config.size().macroblock_count() as f64;
        let (finest, limit) = match config.rate {
            Rate::Quant(quant) => (quant.get(), f64::INFINITY),
            Rate::Average(bitrate) | Rate::Constant(bitrate) => {
                (QUANTS[0], bitrate.bits_per_second() / 8.0)
            }
        };
        let quants = [finest].into_iter().chain(QUANTS.into_iter().filter(|&quant| quant > finest));
        Self {
            fps: config.frame_rate.as_f64(),
            macroblocks,
            payload,
            quants: quants.map(|quant| Quant::nearest(quant.into())).collect(),
            limit,
            sizes: FIRST_GUESS.map(|bytes| Recent::guess(bytes * macroblocks)),
            psnr: Recent::guess(48.0),
            packet_bytes: Recent::guess((UDP_IP_BYTES + Packet::HEADER_BYTES + payload) as f64),
            allowed: 0.0,
            excess: 0.0,
            repayment: 0.0,
            position: 0,
            plan: None,
        }
    }

    /// The plan for a whole group on this path, within what repayment leaves of the rate.
    fn replan(&mut self, path: PathEstimate, rules: &Rules) -> Result<ArmorPlan, PlanError> {
        let loss = Loss::estimated(path.loss, path.burst);
        let friendly = Link::tcp_friendly(loss, self.payload, path.round_trip)?.capacity();
        let allowed = friendly.min(self.limit / self.packet_bytes.mean).min(1e6);
        // What was sent in good faith at a higher rate is paid back in the time that it would have
        // taken then. Else a first report from a bad path would silence the sender for long.
        if allowed < self.allowed / 2.0 {
            self.excess *= allowed / self.allowed;
        }
        self.allowed = allowed;
        let capacity = (self.allowed - self.repayment).max(self.allowed / 4.0);
        let link = Link::new(loss, self.payload, capacity)?;

        let length = if (1..=LONGEST_GROUP).contains(&rules.intra_period) {
            rules.intra_period
        } else {
            LONGEST_GROUP
        };
        let search = |length: u32, scaling| {
            let gop = Gop::periodic(rules.ptdd.get() as usize, length as usize)?;
            plan::armor(&self.levels(&gop)?, &link, Parity::AdjustedToRisk(RISK), scaling)
        };
        // The paper's last temporal level is the intra pictures alone. Below it come fewer of them.
        match search(length, Scaling::AfterEncoding) {
            Ok(plan) if plan.fec.gop.pictures().count() > 1 => Ok(plan),
            _ => search(1, Scaling::BeforeEncoding),
        }
    }

    fn levels(&self, gop: &Gop) -> Result<Vec<(Video, Distortion)>, PlanError> {
        let level = |quant: &Quant| {
            let quant = f64::from(quant.get());
            let sizes =
                ByKind::from_fn(|kind| (self.sizes[kind].mean / quant.powf(SLOPES[kind])).max(1.0));
            let distortion = Distortion::from_psnr(self.psnr.mean - PSNR_SLOPE * quant.log10());
            Ok((Video::new(gop.clone(), sizes, self.fps)?, distortion))
        };
        self.quants.iter().map(level).collect()
    }
}

impl Controller for Armor {
    fn reconfigure(&mut self, config: &EncoderConfig) {
        let new = Self::new(config, self.payload);
        if new.macroblocks != self.macroblocks {
            (self.macroblocks, self.sizes) = (new.macroblocks, new.sizes);
        }
        // The plan names its quantiser by a place in the list.
        (self.quants, self.limit, self.plan) = (new.quants, new.limit, None);
    }

    fn prepare(
        &mut self,
        situation: &Situation<'_>,
        rules: &mut Rules,
        encoder: &mut Encoder,
    ) -> Advice {
        self.fps = situation.interval.as_secs_f64().recip();
        let earned = self.allowed * situation.elapsed.as_secs_f64();
        self.excess = (self.excess - earned).max(-self.allowed * CREDIT);
        let (position, intra) = (self.position, encoder.next_is_intra());
        self.position += 1;
        if intra || self.plan.is_none() || position.is_multiple_of(rules.ptdd.get() as usize) {
            self.plan = self.replan(situation.path.unwrap_or(FIRST_PATH), rules).ok();
        }
        let quant = self.plan.as_ref().map_or(Quant::MAX, |plan| self.quants[plan.level]);
        encoder.set_rate(Rate::Quant(quant)).expect("only a constant bit rate can be refused");
        let wanted = match self.plan.as_ref().map(|plan| &plan.fec) {
            Some(fec) if fec.gop.length() > 1 => {
                intra || fec.gop.kind(position % fec.gop.length()).is_some()
            }
            intra_only => {
                let due = position == 0 || position >= intra_only.map_or(0, |fec| fec.step);
                if due {
                    encoder.request_intra();
                }
                due
            }
        };
        Advice {
            skip: !wanted || self.excess > self.allowed * PAYBACK,
            predicted_fps: Some(self.plan.as_ref().map_or(0.0, |plan| plan.fec.playable_fps)),
            ..Advice::default()
        }
    }

    fn protect(
        &mut self,
        situation: &Situation<'_>,
        _: &Rules,
        picture: &EncodedPicture<'_>,
        media: &[Packet],
    ) -> usize {
        let (kind, quant) = (
            Kind::of(picture.reference().is_none(), picture.is_periodic()),
            f64::from(picture.quant()).max(1.0),
        );
        if kind == Kind::I {
            self.repayment = self.excess / PAYBACK.max(self.position as f64 / self.fps);
            self.position = 1;
        }
        let bytes: usize = media.iter().map(|packet| packet.payload.len()).sum();
        // Whole macroblocks leave room unused, so the packets that were cut are the better measure.
        let size = bytes.max(
            (media.len() - 1) * self.payload + self.payload / 2 * usize::from(media.len() > 1),
        );
        self.sizes[kind].add(size as f64 * quant.powf(SLOPES[kind]), ByKind([2.0, 4.0, 8.0])[kind]);
        let mse = luma_error(situation.source, picture.reconstruction()).max(0.1);
        let psnr = 10.0 * (255.0 * 255.0 / mse).log10();
        self.psnr.add(psnr + PSNR_SLOPE * quant.log10(), 8.0);

        // A picture that is larger than planned keeps its share of parity.
        let parity = self.plan.as_ref().map_or(0, |ArmorPlan { fec, .. }| {
            let planned = fec.packets[kind].max(1);
            (fec.parity[kind] * media.len().max(planned) + planned / 2) / planned
        });
        self.excess += (media.len() + parity) as f64;
        let longest = media.iter().map(Packet::wire_bytes).max().unwrap_or(0);
        for bytes in
            media.iter().map(Packet::wire_bytes).chain(std::iter::repeat_n(longest, parity))
        {
            self.packet_bytes.add(bytes as f64, 200.0);
        }
        parity
    }
}
