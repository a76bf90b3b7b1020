//! The clock: it carries packets between the two ends, one moment after another.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rescu::{FrameRate, PeerId, Picture, Receiver, Sender};
use rescu_channel::{Channel, InFlight};
use rescu_media::video::Source;
use rescu_net::events::Name;

use super::chronicle::Chronicle;
use super::ledger::{Ledger, Pending};
use super::timetable::Timetable;
use super::{Direction, Observer, Outcome, Settings, Summary};

/// Finds what would stop [`run`] from starting.
pub fn check(settings: &Settings, frame_rate: FrameRate) -> Result<()> {
    start(settings, frame_rate).map(drop)
}

/// Sends all of `source` through the channel, and measures what the receiver shows.
pub fn run(
    settings: &Settings,
    source: &mut Source,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let mut world = World::new(settings, source, observer.wants_events())?;
    let mut next = Some(Duration::ZERO);
    // The order inside one moment lets a packet that arrives exactly at display time count.
    while let Some(now) = next {
        while let Some(datagram) = world.back.pop(now) {
            let peer = PeerId::default();
            world.sender.handle_feedback(now, peer, &datagram);
        }
        if world.next_capture == Some(now) {
            world.capture(now, source)?;
        }
        world.transmit(now, observer)?;
        while let Some(datagram) = world.forward.pop(now) {
            observer.packet(now, Direction::Forward, &datagram)?;
            world.receiver.handle_packet(now, &datagram);
        }
        world.tell(observer)?;
        world.show(now, observer)?;
        world.feed_back(now, observer)?;
        world.tell(observer)?;
        next = world.next_event(now);
    }
    Ok(world.outcome(source.frame_rate()))
}

/// The parts of a simulation whose settings can be wrong.
fn start(settings: &Settings, frame_rate: FrameRate) -> Result<(Sender, Timetable<'_>)> {
    let sender = Sender::new(settings.sender.clone())?;
    let delay = settings.playout_delay + sender.added_delay();
    Ok((sender, Timetable::new(frame_rate, &settings.channel, delay)?))
}

struct World<'a> {
    sender: Sender,
    receiver: Receiver,
    channel: Channel,
    forward: InFlight,
    back: InFlight,
    timetable: Timetable<'a>,
    /// `None` once the source has ended.
    next_capture: Option<Duration>,
    ledger: Ledger,
    /// Present if events are wanted.
    chronicle: Option<Chronicle>,
    /// Pictures that have been shown, kept for their memory.
    spare: Vec<Pending>,
}

impl<'a> World<'a> {
    fn new(settings: &'a Settings, source: &Source, events: bool) -> Result<Self> {
        let (sender, timetable) = start(settings, source.frame_rate())?;
        // Each picture's own time is set when its turn comes.
        let schedule = sender.schedule(Duration::ZERO);
        let config = settings.receiver.clone().with_any_size().with_schedule(schedule);
        Ok(Self {
            receiver: Receiver::new(if events { config.with_events() } else { config }),
            sender,
            channel: Channel::new(settings.channel.clone()),
            forward: InFlight::default(),
            back: InFlight::default(),
            timetable,
            next_capture: Some(Duration::ZERO),
            ledger: Ledger::new(source.active_area()),
            chronicle: events.then(Chronicle::default),
            spare: Vec::new(),
        })
    }

    fn capture(&mut self, now: Duration, source: &mut Source) -> Result<()> {
        let mut picture = self.spare.pop().unwrap_or_else(|| Pending {
            index: 0,
            display: now,
            source: Picture::with_size(source.size()),
            reconstruction: Picture::with_size(source.size()),
        });
        let index = self.ledger.frames.len() as u64;
        if !source.read(&mut picture.source)? {
            ensure!(index > 0, "{} has no pictures", source.name());
            self.next_capture = None;
            self.sender.finish(now);
            return Ok(());
        }
        let sent = self.sender.handle_picture(now, &picture.source);
        let sent = sent.with_context(|| format!("{}, picture {index}", source.name()))?;
        picture.index = index;
        picture.display = self.timetable.display(index);
        let reconstruction = self.sender.reconstruction();
        picture.reconstruction.clone_from(reconstruction);
        self.ledger.captured(now, &sent, picture);
        self.next_capture = Some(self.timetable.capture(index + 1));
        self.schedule_next_picture();
        Ok(())
    }

    /// Agrees with the receiver when the oldest picture on its way is to be shown.
    fn schedule_next_picture(&mut self) {
        if let Some(picture) = self.ledger.pending.front() {
            let delay = picture.display - self.timetable.capture(picture.index);
            self.receiver.set_schedule(self.sender.schedule(delay));
        }
    }

    fn transmit(&mut self, now: Duration, observer: &mut dyn Observer) -> Result<()> {
        while let Some(packet) = self.sender.poll_transmit(now) {
            let origin = packet.origin.map(|(picture, place)| (picture.get(), place));
            let arrival = self.channel.forward(now, packet.data.len(), origin);
            let arrival = observer.carry(now, &packet, arrival)?;
            self.ledger.sent(&packet, arrival);
            if let Some(chronicle) = &mut self.chronicle {
                let mut entry = chronicle.sent(now, &packet, self.ledger.frames.len() as u64 - 1);
                observer.event(&entry)?;
                if arrival.is_none() {
                    entry.event = Name::Lost;
                    observer.event(&entry)?;
                }
            }
            if let Some(arrival) = arrival {
                self.forward.push(arrival, packet.data);
            }
        }
        Ok(())
    }

    /// Passes the Receiver's events on.
    fn tell(&mut self, observer: &mut dyn Observer) -> Result<()> {
        while let Some((event, chronicle)) = self.receiver.poll_event().zip(self.chronicle.as_ref())
        {
            chronicle.received(&event).iter().try_for_each(|entry| observer.event(entry))?;
        }
        Ok(())
    }

    fn show(&mut self, now: Duration, observer: &mut dyn Observer) -> Result<()> {
        while let Some(picture) = self.ledger.take_due(now) {
            let index = picture.index;
            let shown = self.receiver.poll_picture(now);
            let shown = shown.with_context(|| format!("the receiver withheld picture {index}"))?;
            observer.picture(&self.ledger.shown(&picture, &shown))?;
            self.ledger.repaired(index as usize, self.receiver.stats());
            self.spare.push(picture);
            self.schedule_next_picture();
        }
        Ok(())
    }

    fn feed_back(&mut self, now: Duration, observer: &mut dyn Observer) -> Result<()> {
        while let Some(datagram) = self.receiver.poll_feedback(now) {
            observer.packet(now, Direction::Back, &datagram)?;
            self.ledger.fed_back(&datagram);
            if let Some(arrival) = self.channel.back(now) {
                self.back.push(arrival, datagram);
            }
        }
        Ok(())
    }

    /// `None` once every picture has been shown and the sender's last packet has arrived.
    fn next_event(&self, now: Duration) -> Option<Duration> {
        let display = self.ledger.pending.front().map(|picture| picture.display);
        let ahead = |timer: Option<Duration>| timer.filter(|&time| time > now);
        let sender = ahead(self.sender.poll_timeout());
        let work = [self.next_capture, display, sender, self.forward.next_arrival()];
        let receiver = display.and(ahead(self.receiver.poll_timeout()));
        let next_work = work.into_iter().flatten().min()?;
        let feedback = [receiver, self.back.next_arrival()];
        Some(feedback.into_iter().flatten().fold(next_work, Duration::min))
    }

    fn outcome(mut self, frame_rate: FrameRate) -> Outcome {
        let totals = self.receiver.stats();
        self.ledger.repaired(self.ledger.frames.len() - 1, totals);
        self.ledger.separate_redundancy();
        let (frames, psnr) = (self.ledger.frames, self.ledger.psnr);
        let length = frame_rate.time_of(frames.len() as u64);
        Outcome {
            summary: Summary::new(&frames, &psnr, length, &totals, self.sender.added_delay()),
            frames,
            unmet_mishaps: self.channel.unmet_mishaps().copied().collect(),
        }
    }
}
