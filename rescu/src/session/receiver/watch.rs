//! The events that wait for the application.

use std::collections::VecDeque;
use std::time::Duration;

use super::event::{Event, EventKind};
use super::source::Source;
use crate::repair::Layer;

/// More than one call can cause, so that only an application that does not poll loses any.
const MAX_EVENTS: usize = 16_384;

#[derive(Default)]
pub(super) struct Watch {
    pub events: VecDeque<Event>,
    /// Those of the picture shown last.
    pub layers: Vec<Layer>,
    latest: Duration,
}

impl Watch {
    pub fn add(&mut self, time: Duration, kind: EventKind) {
        if self.events.len() == MAX_EVENTS {
            self.events.pop_front();
        }
        self.latest = self.latest.max(time);
        self.events.push_back(Event { time: self.latest, kind });
    }

    /// Takes what `source` has noted of its packets.
    pub fn collect(&mut self, now: Duration, source: &mut Source) {
        source.take_notes().into_iter().for_each(|kind| self.add(now, kind));
    }

    /// Takes what `source` did for a display.
    pub fn collect_display(&mut self, time: Duration, source: &mut Source) {
        let journal = source.take_journal();
        for rebuild in journal.rebuilds {
            self.add(time, EventKind::Rebuilt(Box::new(rebuild)));
        }
        self.layers = journal.layers;
    }
}
