//! The check of a RESCU plan: every packet, in the order of its sending time, without pictures.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::Duration;

use anyhow::Result;
use rescu::Scheme;
use rescu::plan::{ByKind, Kind, Loss, Repair};
use rescu_channel::LossProcess;

use super::{Measurement, Setup, groups};
use crate::planning::periods::Setting;

/// On each channel: the share of periodic pictures that are repaired in time, and the playable
/// frame rate. `round_trip` is `None` on a path without feedback.
pub fn check_repair(
    setting: &Setting<'_>,
    intra_period: usize,
    loss: Loss,
    round_trip: Option<Duration>,
    setup: &Setup,
) -> Result<Vec<(f64, Measurement)>> {
    let mut scenarios: Vec<_> =
        setup.channels(loss)?.into_iter().map(|(name, model)| (name, model, round_trip)).collect();
    if let Some(round_trip) = round_trip {
        scenarios.push((
            "twice the round trip".into(),
            scenarios[0].1.clone(),
            Some(2 * round_trip),
        ));
    }
    let pictures = groups(1, setting.stream.packets[Kind::P][0] + setting.parity);
    let measure = |(name, model, round_trip): (String, _, _)| {
        let mut run =
            Run::new(setting, intra_period, round_trip, LossProcess::new(model, setup.seed));
        let shown: Vec<_> = (0..pictures)
            .map(|number| f64::from(run.picture(number)) * setting.stream.fps)
            .collect();
        (run.repaired as f64 / run.judged.max(1) as f64, Measurement::of(name, &shown))
    };
    Ok(scenarios.into_iter().map(measure).collect())
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Packet {
    Media,
    Retransmission,
    Parity,
}

/// A picture that packets can still reach.
struct Open {
    number: usize,
    kind: Kind,
    lacking: usize,
    /// Parity that has arrived, and spares as many retransmissions.
    covered: usize,
    packet_gap: Duration,
}

struct Run<'a> {
    setting: &'a Setting<'a>,
    intra_period: usize,
    round_trip: Option<Duration>,
    channel: LossProcess,
    /// Each packet's time and picture.
    queue: BinaryHeap<Reverse<(Duration, usize, Packet)>>,
    /// The cascade since the last intra picture, then the current picture.
    open: VecDeque<Open>,
    /// Whether a picture has left the cascade with packets missing.
    broken: bool,
    last_intra: usize,
    next_intra: usize,
    drawn: ByKind<usize>,
    judged: usize,
    repaired: usize,
}

impl<'a> Run<'a> {
    fn new(
        setting: &'a Setting<'a>,
        intra_period: usize,
        round_trip: Option<Duration>,
        channel: LossProcess,
    ) -> Self {
        Self {
            setting,
            intra_period,
            round_trip,
            channel,
            queue: BinaryHeap::new(),
            open: VecDeque::new(),
            broken: false,
            last_intra: 0,
            next_intra: 0,
            drawn: ByKind::default(),
            judged: 0,
            repaired: 0,
        }
    }

    fn time(&self, intervals: f64) -> Duration {
        Duration::from_secs_f64(intervals / self.setting.stream.fps)
    }

    /// Runs one picture interval, and tells whether the picture is shown exactly.
    fn picture(&mut self, number: usize) -> bool {
        self.capture(number);
        let display = self.time(number as f64 + 1.0);
        while let Some(&Reverse((time, picture, packet))) =
            self.queue.peek().filter(|next| next.0.0 < display)
        {
            self.queue.pop();
            self.send(time, picture, packet);
        }
        let exact = !self.broken && self.open.iter().all(|picture| picture.lacking == 0);
        if self.open.back().is_some_and(|picture| picture.kind == Kind::B) {
            self.open.pop_back();
        } else if self.open.len() > self.setting.plan.cascade {
            self.retire(number);
        }
        exact
    }

    fn capture(&mut self, number: usize) {
        let Setting { stream, parity, .. } = *self.setting;
        if number >= self.next_intra {
            (self.last_intra, self.next_intra, self.broken) =
                (number, number + self.intra_period, false);
            self.open.clear();
        }
        let kind = match number - self.last_intra {
            0 => Kind::I,
            since if since % stream.ptdd == 0 => Kind::P,
            _ => Kind::B,
        };
        let packets = stream.packets[kind][self.drawn[kind] % stream.packets[kind].len()];
        self.drawn[kind] += 1;
        let media = (0..packets).map(|index| (index as f64 / packets as f64, Packet::Media));
        let spread = |index| (1.0 + (index * stream.ptdd) as f64 / parity as f64, Packet::Parity);
        for (offset, packet) in media.chain((0..parity).filter(|_| kind != Kind::B).map(spread)) {
            self.queue.push(Reverse((self.time(number as f64 + offset), number, packet)));
        }
        self.open.push_back(Open {
            number,
            kind,
            lacking: packets,
            covered: 0,
            packet_gap: self.time(1.0 / packets as f64),
        });
    }

    fn send(&mut self, time: Duration, number: usize, packet: Packet) {
        let mut picture =
            self.open.iter_mut().find(|picture| picture.number == number && picture.lacking > 0);
        match (&mut picture, packet) {
            (None, Packet::Retransmission) => return,
            (Some(picture), Packet::Retransmission) if picture.covered > 0 => {
                return picture.covered -= 1;
            }
            _ => {}
        }
        let lost = self.channel.is_lost(time);
        let Some(picture) = picture else { return };
        let resends = self.setting.scheme != Scheme::RescuFec && picture.kind != Kind::B;
        let wait = match (lost, packet, self.round_trip.filter(|_| resends)) {
            (false, ..) => {
                picture.lacking -= 1;
                picture.covered += usize::from(packet == Packet::Parity);
                return;
            }
            (true, Packet::Media, Some(round_trip)) => {
                picture.packet_gap + Repair::REQUEST_DELAY + round_trip
            }
            (true, Packet::Retransmission, Some(round_trip)) => {
                round_trip.max(Repair::REQUEST_DELAY)
            }
            _ => return,
        };
        self.queue.push(Reverse((time + wait, number, Packet::Retransmission)));
    }

    /// The oldest picture leaves the cascade, as picture `number` is shown.
    fn retire(&mut self, number: usize) {
        let Some(Open { kind, lacking, .. }) = self.open.pop_front() else {
            return;
        };
        if kind == Kind::P {
            self.judged += 1;
            self.repaired += usize::from(lacking == 0);
        }
        self.broken |= lacking > 0;
        if let Some(round_trip) = self.round_trip.filter(|_| lacking > 0) {
            let wait = (round_trip.as_secs_f64() * self.setting.stream.fps - 1e-9).ceil() as usize;
            self.next_intra = self.next_intra.min(number + 1 + wait);
        }
    }
}
