//! A stored MPEG stream between a Sender and a Receiver, in virtual time.
//!
//! The run itself needs no decoder. Afterwards FFmpeg, if there is one, decodes what was sent and
//! what was passed on, and the pictures are measured.

mod ledger;
mod viewing;

use std::time::Duration;

use anyhow::{Context, Result};
use rescu::{PeerId, Receiver, ReceiverConfig, Sender, StoredConfig};
use rescu_channel::{Channel, ChannelConfig, InFlight};
use rescu_media::metrics::PsnrSummary;
use rescu_media::mpeg::{Programme, can_decode};

use super::{Direction, Observer, Outcome, Summary};
use ledger::Ledger;
use viewing::Tapes;

/// Everything that fixes such a simulation, but for its stream.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The sender.
    pub sender: StoredConfig,
    /// The receiver, for stored MPEG.
    pub receiver: ReceiverConfig,
    /// The network between them.
    pub channel: ChannelConfig,
}

/// Sends all of `programme` through the channel, and measures what the receiver passes on.
pub fn run(
    settings: &Settings,
    programme: &mut Programme,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let mut sender = Sender::stored(settings.sender.clone())?;
    let mut receiver = Receiver::new(settings.receiver.clone());
    let mut channel = Channel::new(settings.channel.clone());
    let (mut forward, mut back) = (<InFlight>::default(), <InFlight>::default());
    let mut ledger = Ledger::default();
    let mut tapes = can_decode().then(|| Tapes::new(programme)).transpose()?;

    let (mut next_group, mut next) = (Some(Duration::ZERO), Some(Duration::ZERO));
    while let Some(now) = next {
        while let Some(datagram) = back.pop(now) {
            sender.handle_feedback(now, PeerId::default(), &datagram);
        }
        if next_group == Some(now) {
            let part = programme.next_part()?;
            next_group = part.as_ref().map(|part| now + part.groups[0].duration());
            if let Some(part) = part {
                let first = ledger.frames.len() as u64;
                let sent = part.send(now, &mut sender);
                let sent =
                    sent.with_context(|| format!("{}, picture {first}", programme.name()))?;
                tapes.iter_mut().try_for_each(|tapes| tapes.add_sent(first, &part, &sent))?;
                ledger.add_group(&part.groups[sent.rendition], &sent);
            } else {
                sender.finish(now);
            }
        }
        while let Some(packet) = sender.poll_transmit(now) {
            let origin = packet.origin.map(|(picture, place)| (picture.get(), place));
            let arrival = channel.forward(now, packet.data.len(), origin);
            let arrival = observer.carry(now, &packet, arrival)?;
            ledger.sent(&packet, arrival.is_none());
            if let Some(arrival) = arrival {
                forward.push(arrival, packet.data);
            }
        }
        while let Some(datagram) = forward.pop(now) {
            observer.packet(now, Direction::Forward, &datagram)?;
            let before = receiver.stats();
            receiver.handle_packet(now, &datagram);
            ledger.arrived(&datagram, before, receiver.stats());
        }
        while let Some(picture) = receiver.poll_playable(now) {
            ledger.passed_on(now, &picture)?;
            tapes.iter_mut().try_for_each(|tapes| tapes.add_played(&picture))?;
            observer.playable(&picture)?;
        }
        while let Some(datagram) = receiver.poll_feedback(now) {
            observer.packet(now, Direction::Back, &datagram)?;
            ledger.fed_back(&datagram);
            if let Some(arrival) = channel.back(now) {
                back.push(arrival, datagram);
            }
        }
        let timers = [next_group, sender.poll_timeout(), receiver.poll_timeout()];
        next =
            timers.into_iter().chain([forward.next_arrival(), back.next_arrival()]).flatten().min();
    }

    let (length, reordering_delay_ms) = (ledger.length, ledger.reordering_delay_ms());
    let mut frames = ledger.close();
    let psnr = tapes.map(|tapes| tapes.view(programme, &mut frames, observer)).transpose()?;
    let (totals, delay) = (receiver.stats(), sender.added_delay());
    let summary = match psnr {
        Some(psnr) => Summary::new(&frames, &psnr, length, &totals, delay),
        None => {
            Summary::new(&frames, &PsnrSummary::default(), length, &totals, delay).without_quality()
        }
    };
    Ok(Outcome {
        summary: Summary { reordering_delay_ms, ..summary },
        frames,
        unmet_mishaps: channel.unmet_mishaps().copied().collect(),
    })
}
