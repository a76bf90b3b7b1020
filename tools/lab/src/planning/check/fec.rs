//! The check of a plan that gives each picture its own parity.

use std::time::Duration;

use anyhow::Result;
use rescu::plan::{self, ByKind, FecPlan, Gop, Kind, Link, Parity, Scaling, Video};
use rescu_channel::{LossModel, LossProcess, Random};

use super::{ESTIMATE_ERROR, Measurement, Setup, channel, groups};
use crate::planning::Sample;

/// An adjusted plan, and what it was made from.
pub struct FecCheck<'a> {
    /// The plan.
    pub plan: &'a FecPlan,
    /// The stream.
    pub video: &'a Video,
    /// The sizes that the stream's means stand for.
    pub sample: &'a Sample,
    /// The path.
    pub link: &'a Link,
    /// The round trip, if the path's capacity follows from it.
    pub round_trip: Option<Duration>,
    /// How the stream was made to fit.
    pub scaling: Scaling,
}

/// What differs from one group to the next.
#[derive(Clone, Copy, Default)]
struct Variation {
    /// The round trip is half the mean plus an exponential part, and the scaling follows it.
    round_trip: bool,
    sizes: bool,
    /// Each group is planned afresh for its own sizes.
    replanned: bool,
}

/// One group as the receiver got it.
struct Received {
    gop: Gop,
    step: usize,
    arrived: Vec<bool>,
}

impl FecCheck<'_> {
    /// The playable frame rate in each scenario, and the packets a second that were sent for it.
    pub fn run(&self, setup: &Setup) -> Result<Vec<(Measurement, f64)>> {
        let (loss, steady) = (self.link.loss(), Variation::default());
        let mut scenarios: Vec<_> =
            setup.channels(loss)?.into_iter().map(|(name, model)| (name, model, steady)).collect();
        let (planned, worse) =
            (channel(loss, loss.rate())?, channel(loss, loss.rate() + ESTIMATE_ERROR)?);
        let round_trip = self.round_trip.is_some();
        if round_trip {
            scenarios.push((
                "varying round trip".into(),
                planned.clone(),
                Variation { round_trip, ..steady },
            ));
        }
        let sizes = Variation { sizes: true, ..steady };
        scenarios.extend([
            ("varying sizes".into(), planned.clone(), sizes),
            ("sizes planned per group".into(), planned, Variation { replanned: true, ..sizes }),
            ("combined errors".into(), worse, Variation { round_trip, ..sizes }),
        ]);
        let measure = |(name, model, variation): (String, _, _)| {
            let (samples, packet_rate) = self.play(model, variation, setup.seed)?;
            Ok((Measurement::of(name, &samples), packet_rate))
        };
        scenarios.into_iter().map(measure).collect()
    }

    /// Each group's playable pictures, over the mean duration of a group; and the packet rate.
    fn play(&self, model: LossModel, variation: Variation, seed: u64) -> Result<(Vec<f64>, f64)> {
        let mut channel = LossProcess::new(model, seed);
        let mut random = Random::new(seed, 4);
        let mut sizes =
            Sizes { sample: self.sample, means: self.sample.means(), drawn: ByKind::default() };
        let packets = (self.plan.packet_rate * self.plan.step as f64 / self.video.group_rate())
            .ceil() as usize;
        let (mut samples, mut steps, mut all_sent) = (Vec::new(), 0, 0);
        let mut previous: Option<Received> = None;
        for _ in 0..=groups(self.video.gop().length(), packets) {
            let mut scale = vec![1.0; self.video.gop().length()];
            if variation.sizes {
                self.video
                    .gop()
                    .pictures()
                    .for_each(|(position, kind)| scale[position] = sizes.next(kind, &mut random));
            }
            let group = match self.plan_group(variation, &scale, &mut random)? {
                Some((plan, mean_scale)) => {
                    let mut arrived = vec![false; scale.len()];
                    for (position, kind) in plan.gop.pictures() {
                        let bytes = plan.sizes[kind] / mean_scale[kind] * scale[position];
                        let sent = (bytes / self.link.payload() as f64 - 1e-9).ceil().max(1.0)
                            as usize
                            + plan.parity[kind];
                        all_sent += sent;
                        arrived[position] =
                            (0..sent).filter(|_| channel.is_lost(Duration::ZERO)).count()
                                <= plan.parity[kind];
                    }
                    Received { gop: plan.gop, step: plan.step, arrived }
                }
                None => Received {
                    gop: self.plan.gop.clone(),
                    step: 1,
                    arrived: vec![false; scale.len()],
                },
            };
            let next_intra = group.arrived[0];
            if let Some(Received { gop, step, arrived }) = previous.replace(group) {
                samples
                    .push(gop.playable(|position| *arrived.get(position).unwrap_or(&next_intra))
                        as f64);
                steps += step;
            }
        }
        let rate = self.video.group_rate() * samples.len() as f64 / steps as f64;
        let packet_rate = rate * all_sent as f64 / (samples.len() + 1) as f64;
        Ok((samples.iter().map(|playable| playable * rate).collect(), packet_rate))
    }

    /// The plan for one group, and by how much the sizes that it assumes exceed the stream's means.
    /// `None` if nothing fits.
    fn plan_group(
        &self,
        variation: Variation,
        scale: &[f64],
        random: &mut Random,
    ) -> Result<Option<(FecPlan, ByKind<f64>)>> {
        let unscaled = ByKind([1.0; 3]);
        let (plan, mean_scale) = if let Some(mean) =
            self.round_trip.filter(|_| variation.round_trip)
        {
            let link = Link::tcp_friendly(
                self.link.loss(),
                self.link.payload(),
                mean / 2 + random.exponential(mean / 2),
            )?;
            (plan::fec(self.video, &link, Parity::Fixed(self.plan.parity), self.scaling), unscaled)
        } else if variation.replanned {
            let gop = self.video.gop();
            let mut sums = ByKind::<f64>::default();
            gop.pictures().for_each(|(position, kind)| sums[kind] += scale[position]);
            let counts = gop.counts();
            let means = ByKind::from_fn(|kind| sums[kind] / counts[kind].max(1) as f64);
            let sizes = ByKind::from_fn(|kind| (self.video.sizes()[kind] * means[kind]).max(1.0));
            (
                plan::fec(
                    &Video::new(gop.clone(), sizes, self.sample.fps)?,
                    self.link,
                    Parity::Adjusted,
                    self.scaling,
                ),
                means,
            )
        } else {
            (Ok(self.plan.clone()), unscaled)
        };
        Ok(plan.ok().map(|plan| (plan, mean_scale)))
    }
}

/// Picture sizes, as multiples of their kind's mean.
struct Sizes<'a> {
    sample: &'a Sample,
    means: ByKind<f64>,
    drawn: ByKind<usize>,
}

impl Sizes<'_> {
    /// The sample's sizes in turn. Where it has only a mean, anything from half of that to one and
    /// a half times.
    fn next(&mut self, kind: Kind, random: &mut Random) -> f64 {
        self.drawn[kind] += 1;
        match &self.sample.sizes[kind][..] {
            [] | [_] => 0.5 + random.uniform(),
            sizes => sizes[(self.drawn[kind] - 1) % sizes.len()] / self.means[kind],
        }
    }
}
