//! The check of a plan for a constant-rate circuit.

use std::time::Duration;

use anyhow::Result;
use rescu::plan::{Gop, Kind, Loss, PetPlan};
use rescu_channel::LossProcess;

use super::{Measurement, Setup, groups};

/// The share of pictures that cannot be played, on each channel.
pub fn check_pet(gop: &Gop, plan: &PetPlan, loss: Loss, setup: &Setup) -> Result<Vec<Measurement>> {
    let pictures = gop.pictures().count() as f64;
    let measurements = setup.channels(loss)?.into_iter().map(|(scenario, model)| {
        let mut channel = LossProcess::new(model, setup.seed);
        let mut losses = |packets| (0..packets).filter(|_| channel.is_lost(Duration::ZERO)).count();
        let mut send_group = || -> Vec<bool> {
            let kinds = (0..gop.length()).map(|position| gop.kind(position));
            match plan.own_packets {
                Some(own) => {
                    kinds.map(|kind| kind.is_some_and(|kind| losses(own[kind]) == 0)).collect()
                }
                None => {
                    let lost = losses(plan.packets);
                    kinds
                        .map(|kind: Option<Kind>| {
                            kind.is_some_and(|kind| lost <= plan.tolerated[kind])
                        })
                        .collect()
                }
            }
        };
        let mut next = send_group();
        let samples = (0..groups(gop.length(), plan.packets)).map(|_| {
            let arrived = std::mem::replace(&mut next, send_group());
            1.0 - gop.playable(|position| *arrived.get(position).unwrap_or(&next[0])) as f64
                / pictures
        });
        Measurement::of(scenario, &samples.collect::<Vec<_>>())
    });
    Ok(measurements.collect())
}
