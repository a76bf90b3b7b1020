//! Applies the reference and refresh rules to the encoder.

use std::time::Duration;

use rescu_codec::{Picture, Region, Syntax};

use super::changes::ChangeDetector;
use super::replenish::Replenisher;
use super::tracker::Tracker;
use crate::rtp::PayloadFormat;
use crate::session::control::Advice;
use crate::session::refresh::RollingRefresh;
use crate::session::scheme::{ReferenceRule, Rules};
use crate::stream::{EncodeError, EncodedPicture, Encoder, Guidance};

/// What a picture must fit into.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub format: PayloadFormat,
    pub payload_bytes: usize,
    pub picture_bits: Option<u32>,
    /// Its capture time, from the first picture.
    pub time: Duration,
}

pub(super) struct Coder {
    pub encoder: Encoder,
    pub replenisher: Replenisher,
    pub tracker: Tracker,
    changes: Option<ChangeDetector>,
    refresh: RollingRefresh,
}

impl Coder {
    pub fn new(
        encoder: Encoder,
        syntax: Syntax,
        rules: &Rules,
        change_threshold: Option<u8>,
    ) -> Self {
        let implied = (rules.reference == ReferenceRule::IntraOnly)
            .then_some(ChangeDetector::DEFAULT_THRESHOLD);
        Self {
            encoder,
            replenisher: Replenisher::default(),
            tracker: Tracker::new(syntax),
            changes: change_threshold
                .or(implied)
                .map(|threshold| ChangeDetector::new(syntax, threshold)),
            refresh: RollingRefresh::new(syntax),
        }
    }

    /// Goes on at another size, from an intra picture.
    pub fn resize(&mut self, syntax: Syntax) {
        self.encoder.resize(syntax);
        (self.tracker, self.refresh) = (Tracker::new(syntax), RollingRefresh::new(syntax));
        if let Some(changes) = &mut self.changes {
            *changes = ChangeDetector::new(syntax, changes.threshold);
        }
    }

    /// The coded picture, and whether it is a replenishment. `None` if it is left out.
    pub fn code(
        &mut self,
        now: Duration,
        source: &Picture,
        rules: &Rules,
        advice: &Advice,
        room: Room,
    ) -> Result<Option<(EncodedPicture<'_>, bool)>, EncodeError> {
        if self.replenisher.is_due(now) || !self.tracker.reaches(self.encoder.next_number()) {
            self.encoder.request_intra();
        }
        if advice.skip {
            self.encoder.skip();
            return Ok(None);
        }
        let mut guidance = Guidance {
            intra: advice.refresh.intra,
            avoid: advice.refresh.avoid,
            slice_bytes: room.format.slice_bytes(room.payload_bytes, self.encoder.next_is_intra()),
            max_bits: room.picture_bits,
            time: Some(room.time),
            ..Guidance::default()
        };
        let mends = !self.encoder.next_is_intra() && self.guide(source, rules, &mut guidance)?;

        let Some(picture) = self.encoder.encode_guided(source, &guidance)? else {
            return Ok(None);
        };
        if picture.is_periodic() {
            self.tracker.push(picture.number(), picture.reference(), picture.coded());
            if let Some(changes) = &mut self.changes {
                changes.update(source, picture.coded());
            }
        }
        let requested = picture.reference().is_none() && self.replenisher.intra_sent(now);
        Ok(Some((picture, requested || mends && picture.is_periodic())))
    }

    /// Chooses what an inter picture predicts from and must refresh. Returns whether that mends
    /// reported damage.
    fn guide(
        &mut self,
        source: &Picture,
        rules: &Rules,
        guidance: &mut Guidance,
    ) -> Result<bool, EncodeError> {
        if let Some(changes) = &mut self.changes {
            guidance.leave = changes.unchanged(source) - guidance.intra;
        }
        if rules.reference == ReferenceRule::IntraOnly {
            if rules.intra_period > 0 {
                guidance.leave -= self.refresh.advance(rules.intra_period.into()).intra;
            }
            guidance.intra = Region::all(source.size()) - guidance.leave;
        }
        let (next, kept) = (self.encoder.next_number(), rules.terms().kept.into());
        let Some(choice) = self.tracker.choose(next, rules.reference, kept) else {
            return Ok(false);
        };
        self.encoder.select_reference(choice.reference)?;
        guidance.avoid |= choice.avoid;
        Ok(choice.mends)
    }
}
