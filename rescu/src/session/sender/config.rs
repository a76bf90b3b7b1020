//! A sender's settings.

use super::budget::BUFFER;
use super::limits::{PACKET_SIZE, PRIORITIES, check_packet_size, check_parity, check_priorities};
use crate::fec;
use crate::plan::ByKind;
use crate::rtp::{NackTiming, Packet, PayloadFormat, RtpMap, UDP_IP_BYTES};
use crate::session::control::{Armor, Auto, Controller, Fixed, Pinned};
use crate::session::scheme::{ParityRule, ReferenceRule, Rules};
use crate::session::{Cascade, Replenishment, Scheme};
use crate::stream::{EncoderConfig, Rate};
use crate::units::ConfigError;

/// Settings for a [`Sender`](super::Sender). What is not set takes the scheme's default, and a
/// setting for a part that the scheme lacks has no effect.
#[derive(Clone, Debug)]
#[must_use]
pub struct SenderConfig {
    pub(in crate::session) encoder: EncoderConfig,
    pub(in crate::session) scheme: Scheme,
    cascade: Option<Cascade>,
    parity: Option<u32>,
    pub(super) priorities: ByKind<f64>,
    pub(in crate::session) packet_size: usize,
    replenishment: Option<Replenishment>,
    pub(super) change_threshold: Option<u8>,
    pub(super) seed: u64,
    map: Option<RtpMap>,
}

impl SenderConfig {
    /// A bit rate in `encoder` covers everything on the wire: headers, parity and retransmissions.
    pub fn new(encoder: EncoderConfig, scheme: Scheme) -> Self {
        Self {
            encoder,
            scheme,
            cascade: None,
            parity: None,
            priorities: PRIORITIES,
            packet_size: PACKET_SIZE,
            replenishment: None,
            change_threshold: None,
            seed: 0,
            map: None,
        }
    }

    /// Asks receivers to keep this many periodic pictures repairable, in the schemes that repair.
    pub fn with_cascade(self, cascade: Cascade) -> Self {
        Self { cascade: Some(cascade), ..self }
    }

    /// Sets the parity packets of each protected picture, up to 255.
    pub fn with_parity(self, packets: u32) -> Self {
        Self { parity: Some(packets), ..self }
    }

    /// Sets, for [`Scheme::Pet`], the share of a group's packets that restores its intra, periodic
    /// and non-periodic pictures: each from 0.25 to 1. The default is 0.71, 0.77 and 0.88.
    pub fn with_priorities(self, priorities: ByKind<f64>) -> Self {
        Self { priorities, ..self }
    }

    /// Sets the largest RTP payload, from 64 to 8192 bytes; the default is 1200. Only a macroblock
    /// that is larger by itself goes beyond it.
    pub fn with_packet_size(self, bytes: usize) -> Self {
        Self { packet_size: bytes, ..self }
    }

    /// Sets what stops an error that repair could not mend. The schemes that consist of a refresh
    /// rule (NEWPRED, error tracking and intra H.261) keep their own.
    pub fn with_replenishment(self, replenishment: Replenishment) -> Self {
        Self { replenishment: Some(replenishment), ..self }
    }

    /// Sends only the macroblocks in which a block's luma has changed by more than `threshold` a
    /// sample, on average, since they were last sent.
    pub fn with_conditional_replenishment(self, threshold: u8) -> Self {
        Self { change_threshold: Some(threshold), ..self }
    }

    /// Decides the SSRC and the first sequence numbers and timestamp. On a real network, give each
    /// run a random seed.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Uses other payload types or another extension ID than the usual ones.
    pub fn with_rtp_map(self, map: RtpMap) -> Self {
        Self { map: Some(map), ..self }
    }

    pub(super) fn map(&self) -> Result<RtpMap, ConfigError> {
        match self.map.unwrap_or(RtpMap::new(self.encoder.codec())) {
            map if map.codec() == self.encoder.codec() => Ok(map),
            map => Err(ConfigError::Taken {
                name: "payload type",
                value: map.payload_types()[0].into(),
                by: "another codec than the encoder's",
            }),
        }
    }

    /// The scheme's rules with these settings in place of its defaults.
    pub(super) fn rules(&self) -> Result<Rules, ConfigError> {
        check_packet_size(self.packet_size, 64)?;
        check_priorities(self.priorities)?;
        let mut rules = self.scheme.rules();
        // These two rely on regular intra pictures, and without any must ask for them.
        if matches!(self.scheme, Scheme::Armor | Scheme::Pet)
            && self.encoder.intra_period == Some(0)
        {
            rules.replenishment = Replenishment::Intra;
        }
        if let Some(parity) = self.parity {
            check_parity(parity)?;
            rules.parity = parity as usize;
        }
        if let Some(cascade) = self.cascade.filter(|_| rules.cascade > 0) {
            rules.cascade = cascade.0;
        }
        if rules.reference == ReferenceRule::Periodic && self.scheme != Scheme::ErrorTracking {
            rules.replenishment = self.replenishment.unwrap_or(rules.replenishment);
        }
        rules.ptdd = self.encoder.ptdd.unwrap_or(rules.ptdd);
        rules.intra_period = self.encoder.intra_period.unwrap_or(rules.intra_period);
        Ok(rules)
    }

    /// The bits on the wire for each bit of the first picture. After that, rate control knows.
    pub(super) fn first_overhead(&self, rules: &Rules) -> f64 {
        let video = media_payload_limit(self.packet_size, rules)
            - PayloadFormat::of(self.encoder.codec()).usual_header_bytes();
        let headers =
            (UDP_IP_BYTES + Packet::HEADER_BYTES + self.packet_size) as f64 / video as f64;
        let is_protected = rules.parity_rule != ParityRule::Off || self.scheme == Scheme::Pet;
        headers * if is_protected { 1.2 } else { 1.0 }
    }

    pub(super) fn controller(&self, rules: &Rules) -> Box<dyn Controller> {
        let parity = self.parity.map(|parity| parity as usize);
        let pinned = Pinned { ptdd: self.encoder.ptdd, cascade: self.cascade, parity };
        match self.scheme {
            Scheme::Armor => {
                Box::new(Armor::new(&self.encoder, media_payload_limit(self.packet_size, rules)))
            }
            Scheme::Auto => Box::new(Auto::new(&self.encoder, self.packet_size, pinned)),
            _ => Box::new(Fixed),
        }
    }

    pub(super) fn encoder(&self, rules: &Rules) -> EncoderConfig {
        // Intra H.261 spreads its intra period over the pictures instead.
        let intra_period =
            if rules.reference == ReferenceRule::IntraOnly { 0 } else { rules.intra_period };
        // Stuffing fills a circuit. Packets have no use for it.
        let rate = match self.encoder.rate {
            Rate::Constant(bitrate) => Rate::Average(bitrate),
            rate => rate,
        };
        (EncoderConfig { is_unhurried: self.scheme == Scheme::Auto, ..self.encoder.clone() })
            .with_rate(rate)
            .with_buffer(self.encoder.buffer.unwrap_or(BUFFER))
            .with_ptdd(rules.ptdd)
            .with_intra_period(intra_period)
            .with_kept_pictures(rules.terms().kept.into())
    }
}

/// The largest media payload for which the packets that repair it still fit `packet_size`.
pub(in crate::session) fn media_payload_limit(packet_size: usize, rules: &Rules) -> usize {
    packet_size
        - match rules.parity_rule {
            ParityRule::Sliding => fec::sliding::OVERHEAD_BYTES,
            ParityRule::Spread | ParityRule::Immediate => fec::OVERHEAD_BYTES,
            ParityRule::Off if rules.nack != NackTiming::Never => Packet::RETRANSMISSION_BYTES,
            ParityRule::Off => 0,
        }
}
