//! The settings of a sender of stored MPEG.

use crate::fec;
use crate::plan::{ByKind, Gop};
use crate::rtp::rfc2250;
use crate::session::Scheme;
use crate::session::sender::limits::{
    PACKET_SIZE, PRIORITIES, check_packet_size, check_parity, check_priorities,
};
use crate::units::{Bitrate, ConfigError};

/// The larger of the adjusted FEC paper's two fixed choices.
const PARITY: ByKind<u32> = ByKind([4, 2, 1]);

/// Settings for [`Sender::stored`](crate::Sender::stored). A setting for a part that the scheme
/// lacks has no effect.
#[derive(Clone, Debug)]
#[must_use]
pub struct StoredConfig {
    pub(super) scheme: Scheme,
    pub(super) parity: Option<ByKind<u32>>,
    pub(super) pattern: Option<Gop>,
    pub(super) priorities: ByKind<f64>,
    pub(super) packet_size: usize,
    pub(super) bitrate: Option<Bitrate>,
    pub(super) seed: u64,
}

impl StoredConfig {
    /// The bytes of a packet's size that never hold video: the payload header, and what a parity
    /// packet needs beyond the packets that it protects.
    pub const OVERHEAD_BYTES: usize = rfc2250::HEADER_BYTES + fec::OVERHEAD_BYTES;

    /// The scheme is [`None`](Scheme::None), [`Fec`](Scheme::Fec), [`Armor`](Scheme::Armor) or
    /// [`Pet`](Scheme::Pet).
    pub fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            parity: None,
            pattern: None,
            priorities: PRIORITIES,
            packet_size: PACKET_SIZE,
            bitrate: None,
            seed: 0,
        }
    }

    /// Sets the parity packets of each I, P and B picture, up to 255. The default for `Fec` is 4, 2
    /// and 1. Given these, `Armor` only scales.
    pub fn with_parity(self, packets: ByKind<u32>) -> Self {
        Self { parity: Some(packets), ..self }
    }

    /// Leaves out the pictures that are `-` in `pattern`, and those that predict from them. `Armor`
    /// chooses its own.
    pub fn with_pattern(self, pattern: Gop) -> Self {
        Self { pattern: Some(pattern), ..self }
    }

    /// Sets, for `Pet`, the share of a group's packets that restores its I, P and B pictures: each
    /// from 0.25 to 1. The default is 0.71, 0.77 and 0.88.
    pub fn with_priorities(self, priorities: ByKind<f64>) -> Self {
        Self { priorities, ..self }
    }

    /// Sets the largest RTP payload, from 274 to 8192 bytes; the default is 1200.
    pub fn with_packet_size(self, bytes: usize) -> Self {
        Self { packet_size: bytes, ..self }
    }

    /// Keeps `Armor` to this rate on the wire, where that is below the TCP-friendly rate.
    pub fn with_bitrate(self, bitrate: Bitrate) -> Self {
        Self { bitrate: Some(bitrate), ..self }
    }

    /// Decides the SSRC and the first sequence numbers and timestamp. On a real network, give each
    /// run a random seed.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(super) fn check(&self) -> Result<(), ConfigError> {
        if !matches!(self.scheme, Scheme::None | Scheme::Fec | Scheme::Armor | Scheme::Pet) {
            return Err(ConfigError::NeedsOwnCodec(self.scheme.name()));
        }
        check_packet_size(self.packet_size, rfc2250::LEAST_ROOM + Self::OVERHEAD_BYTES)?;
        check_priorities(self.priorities)?;
        self.parity.unwrap_or(PARITY).0.into_iter().try_for_each(check_parity)
    }

    /// The bytes of video in a packet.
    pub(super) fn room(&self) -> usize {
        self.packet_size - Self::OVERHEAD_BYTES
    }

    /// The parity of a scheme that does not plan it.
    pub(super) fn fixed_parity(&self) -> ByKind<usize> {
        let parity = (self.scheme == Scheme::Fec).then(|| self.parity.unwrap_or(PARITY));
        parity.unwrap_or_default().map(|packets| packets as usize)
    }
}
