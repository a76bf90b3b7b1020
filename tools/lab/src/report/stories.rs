//! What happened to each picture's packets, for the stepper's timeline.

use std::collections::BTreeMap;
use std::time::Duration;

use rescu::PacketKind;
use rescu_net::events::{Entry, Name};
use serde::Serialize;

/// For how many picture times a story is kept, in an outage.
const MEMORY: u64 = 600;

/// When something happened to a packet, what, and what brought the packet.
type Step = (f64, Name, Option<&'static str>);

/// The packets of one picture. Times are in seconds.
#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Story {
    /// When each was first sent.
    sent: Vec<f64>,
    /// For each that did not simply arrive, by its place: what happened.
    troubles: BTreeMap<usize, Vec<Step>>,
    shown: Option<f64>,
}

/// The stories of the pictures that may still be on a timeline.
#[derive(Default)]
pub(super) struct Stories {
    of: BTreeMap<u64, Story>,
}

impl Stories {
    pub fn add(&mut self, entry: &Entry) {
        let Some((picture, packet)) = entry.picture.zip(entry.packet) else { return };
        let (story, time) = (self.of.entry(picture).or_default(), rounded(entry.time));
        match entry.event {
            Name::Sent if entry.kind != Some(PacketKind::Retransmission) => story.sent.push(time),
            Name::Arrived | Name::Missing | Name::Duplicate => {}
            name => story.troubles.entry(packet).or_default().push((time, name, entry.by)),
        }
    }

    pub fn shown(&mut self, picture: u64, time: Duration) {
        self.of.entry(picture).or_default().shown = Some(rounded(time.as_secs_f64()));
    }

    pub fn get(&self, picture: u64) -> Option<&Story> {
        self.of.get(&picture)
    }

    /// Keeps the `references` of the picture `shown`, and what may still become one: a picture that
    /// is late as a whole joins the cascade after its time.
    pub fn prune(&mut self, shown: u64, references: &[u64]) {
        let oldest = references.last().map_or(0, |&it| it).max(shown.saturating_sub(MEMORY));
        self.of.retain(|picture, _| *picture >= oldest || references.contains(picture));
    }
}

fn rounded(seconds: f64) -> f64 {
    (seconds * 1e4).round() / 1e4
}
