//! Who decides a sender's settings: the user, once, or a controller, picture by picture.

mod armor;
mod auto;

use std::time::Duration;

use rescu_codec::{Component, Picture, squared_error};

use super::path::PathEstimate;
use super::refresh::Refresh;
use super::scheme::{ParityRule, Rules};
use crate::rtp::Packet;
use crate::stream::{EncodedPicture, Encoder, EncoderConfig, Rate};
pub(super) use armor::{Armor, FIRST_PATH, RISK};
pub(super) use auto::{Auto, Pinned};

/// What the sender knows at a picture's capture.
#[derive(Clone, Copy)]
pub(super) struct Situation<'a> {
    pub now: Duration,
    pub source: &'a Picture,
    /// The worst of the paths that reports are coming back from.
    pub path: Option<PathEstimate>,
    /// Since the picture before, and expected between the next ones.
    pub elapsed: Duration,
    pub interval: Duration,
    pub allowance: Allowance,
}

/// What there is to spend. The encoder has been told.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// Never a constant rate.
    pub rate: Rate,
    /// What that comes to on the wire.
    pub bits_per_second: f64,
    /// Whether a bottleneck holds every picture to about the same size.
    pub is_even: bool,
    /// Send nothing until the next picture, so that a queue drains.
    pub pause: bool,
}

/// What a controller wants of one picture, beside the rules and the encoder's settings.
#[derive(Default)]
pub(super) struct Advice {
    /// Leave the picture out.
    pub skip: bool,
    pub refresh: Refresh,
    /// A limit on payloads below the user's.
    pub packet_size: Option<usize>,
    /// The rate of playable pictures that the plan in force expects.
    pub predicted_fps: Option<f64>,
}

pub(super) trait Controller: Send {
    /// Called when the application has changed the rate or the size.
    fn reconfigure(&mut self, _: &EncoderConfig) {}

    /// Called before each picture. It may change the rules and the encoder's settings.
    fn prepare(&mut self, _: &Situation<'_>, _: &mut Rules, _: &mut Encoder) -> Advice {
        Advice::default()
    }

    /// Called with each coded picture and its packets. Returns how many parity packets it gets.
    fn protect(
        &mut self,
        _: &Situation<'_>,
        rules: &Rules,
        picture: &EncodedPicture<'_>,
        _: &[Packet],
    ) -> usize {
        match rules.parity_rule {
            ParityRule::Spread if picture.is_periodic() => rules.parity,
            ParityRule::Immediate | ParityRule::Sliding => rules.parity,
            ParityRule::Spread | ParityRule::Off => 0,
        }
    }
}

/// Leaves the rules as they are.
pub(super) struct Fixed;

impl Controller for Fixed {}

/// The mean squared difference of luma, on every fourth line.
pub(super) fn luma_error(a: &Picture, b: &Picture) -> f64 {
    let (a, b) = (a.plane(Component::Y), b.plane(Component::Y));
    let total: u64 = (0..a.height()).step_by(4).map(|y| squared_error(a.row(y), b.row(y))).sum();
    total as f64 / (a.width() * a.height() / 4) as f64
}
