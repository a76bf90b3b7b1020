//! Where a run's pictures, packets and events go.

use std::time::Duration;

use anyhow::Result;
use indicatif::ProgressBar;
use rescu::{Scheme, Transmit};
use rescu_media::video::{Sink, Source};
use rescu_net::capture::SimulatedWire;
use rescu_net::events::{Entry, EventLog};

use crate::report::{Run, Stills};
use crate::simulate::{self, Direction, Observer, Settings, View};

pub(super) struct Watchers<'a> {
    pub video: Option<Sink>,
    pub wire: Option<SimulatedWire>,
    pub events: Option<EventLog>,
    pub stills: Option<Stills>,
    pub progress: ProgressBar,
    /// The caller's own observer.
    pub guest: &'a mut dyn Observer,
}

impl<'a> Watchers<'a> {
    /// With no output yet.
    pub fn new(source: &Source, guest: &'a mut dyn Observer) -> Self {
        let progress = source.length_hint().map_or_else(ProgressBar::new_spinner, ProgressBar::new);
        Self { video: None, wire: None, events: None, stills: None, progress, guest }
    }

    /// Runs a simulation, and completes the outputs.
    pub fn watch(
        mut self,
        scheme: Scheme,
        settings: &Settings,
        source: &mut Source,
    ) -> Result<Run> {
        let outcome = simulate::run(settings, source, &mut self)?;
        self.progress.finish_and_clear();
        self.video.map(Sink::finish).transpose()?;
        self.wire.map(SimulatedWire::finish).transpose()?;
        self.events.map(EventLog::finish).transpose()?;
        self.stills.iter_mut().try_for_each(Stills::close)?;
        Ok(Run { name: scheme.to_string(), outcome, stills: self.stills })
    }
}

impl Observer for Watchers<'_> {
    fn picture(&mut self, view: &View<'_>) -> Result<()> {
        self.progress.inc(1);
        self.video.iter_mut().try_for_each(|video| video.write(view.shown))?;
        self.stills.iter_mut().try_for_each(|stills| stills.picture(view))?;
        self.guest.picture(view)
    }

    fn wants_events(&self) -> bool {
        let in_report = self.stills.as_ref().is_some_and(Stills::wants_events);
        self.events.is_some() || in_report || self.guest.wants_events()
    }

    fn event(&mut self, entry: &Entry) -> Result<()> {
        self.events.iter_mut().try_for_each(|log| log.add(entry))?;
        self.stills.iter_mut().try_for_each(|stills| stills.event(entry))?;
        if self.guest.wants_events() { self.guest.event(entry) } else { Ok(()) }
    }

    fn carry(
        &mut self,
        now: Duration,
        packet: &Transmit,
        arrival: Option<Duration>,
    ) -> Result<Option<Duration>> {
        self.guest.carry(now, packet, arrival)
    }

    fn packet(&mut self, now: Duration, direction: Direction, datagram: &[u8]) -> Result<()> {
        self.wire.iter_mut().try_for_each(|wire| match direction {
            Direction::Forward => wire.arrives(now, datagram),
            Direction::Back => wire.leaves(now, datagram),
        })?;
        self.guest.packet(now, direction, datagram)
    }
}
