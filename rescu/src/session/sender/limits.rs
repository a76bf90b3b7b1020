//! The defaults and bounds of the settings that both kinds of sender have.

use crate::plan::ByKind;
use crate::units::ConfigError;
use crate::{fec, pet};

pub(super) const PACKET_SIZE: usize = 1200;
const MAX_PACKET_SIZE: usize = 8192;

/// The PET paper's priorities for a redundancy of a fifth.
pub(super) const PRIORITIES: ByKind<f64> = ByKind([0.71, 0.77, 0.88]);

pub(super) fn check_packet_size(bytes: usize, least: usize) -> Result<(), ConfigError> {
    ConfigError::check("packet size", bytes as f64, least as f64, MAX_PACKET_SIZE as f64)
}

pub(super) fn check_priorities(priorities: ByKind<f64>) -> Result<(), ConfigError> {
    let check = |priority| ConfigError::check("priority", priority, pet::MIN_PRIORITY, 1.0);
    priorities.0.into_iter().try_for_each(check)
}

pub(super) fn check_parity(packets: u32) -> Result<(), ConfigError> {
    ConfigError::check("parity", packets, 0, fec::MAX_PARITY as f64)
}
