//! Where a run's pictures, packets and events go.

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use indicatif::ProgressBar;
use rescu::{Playable, Scheme, Transmit};
use rescu_media::output::Output;
use rescu_media::video::Sink;
use rescu_net::capture::SimulatedWire;
use rescu_net::events::{Entry, EventLog};

use crate::report::{Run, Stills};
use crate::simulate::{Direction, Observer, Outcome, View};

pub(super) struct Watchers<'a> {
    pub video: Option<Sink>,
    /// For the pictures of a stored stream, as they are coded.
    pub stream: Option<Output>,
    pub wire: Option<SimulatedWire>,
    pub events: Option<EventLog>,
    pub stills: Option<Stills>,
    pub progress: ProgressBar,
    /// The caller's own observer.
    pub guest: &'a mut dyn Observer,
}

impl<'a> Watchers<'a> {
    /// With no output yet, for a run of about `length` pictures.
    pub fn new(length: Option<u64>, guest: &'a mut dyn Observer) -> Self {
        let progress = length.map_or_else(ProgressBar::new_spinner, ProgressBar::new);
        Self { video: None, stream: None, wire: None, events: None, stills: None, progress, guest }
    }

    /// Runs a simulation, and completes the outputs.
    pub fn watch(
        mut self,
        scheme: Scheme,
        run: impl FnOnce(&mut dyn Observer) -> Result<Outcome>,
    ) -> Result<Run> {
        let outcome = run(&mut self)?;
        self.progress.finish_and_clear();
        self.video.map(Sink::finish).transpose()?;
        self.stream.map(Output::commit).transpose()?;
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

    fn playable(&mut self, picture: &Playable) -> Result<()> {
        self.stream.iter_mut().try_for_each(|stream| stream.write_all(&picture.data))?;
        self.guest.playable(picture)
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
