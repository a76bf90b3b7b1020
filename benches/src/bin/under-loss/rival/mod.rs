//! The stack of a video call: H.264, VP8 or VP9 with parity and retransmission, which freezes until
//! a picture and all its ancestors are whole.
//!
//! It never shows damage, so one decoding with no loss tells what any picture looks like.

mod call;
mod encoding;

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use anyhow::{Context, Result};

use self::call::{Call, Margin, Protection};
use self::encoding::{Buffer, Codec, Coding, Encoding};
use crate::cache::Cache;
use crate::score::{Run, Score};
use crate::setting::Setting;
use crate::trial::Trial;

/// Rising. Upper layers choose among the first `UPPER_MARGINS`, and never above the base layer.
const MARGINS: [Option<Margin>; 8] = {
    const fn of(spreads: f64) -> Option<Margin> {
        Some(Margin(spreads))
    }
    [None, of(0.0), of(0.35), of(0.7), of(1.0), of(1.4), of(2.0), of(2.8)]
};
const UPPER_MARGINS: usize = 5;
/// All plans are judged on one ladder of encodings, from the wire rate down by this factor.
const RUNG: f64 = 1.3;
const RUNGS: i32 = 9;
/// The chosen plan is encoded again until it is this near the wire rate, this often at most.
const TOLERANCE: f64 = 0.01;
const MOST_TRIES: usize = 6;

/// All that the rival chooses but its encoder's rate.
#[derive(Clone, Copy)]
struct Plan {
    codec: Codec,
    buffer: Buffer,
    protection: Protection,
}

/// What a plan promises at one rate of its encoder.
#[derive(Clone, Copy)]
struct Prospect {
    plan: Plan,
    kbps: f64,
    psnr_y: f64,
    /// Whether it is meant to use the whole wire rate.
    fills: bool,
}

pub struct Rival<'a> {
    cache: &'a Cache,
    trial: &'a Trial,
    encodings: HashMap<Coding, Encoding>,
}

impl<'a> Rival<'a> {
    pub fn new(cache: &'a Cache, trial: &'a Trial) -> Self {
        Self { cache, trial, encodings: HashMap::new() }
    }

    /// The score of the plan that does best at this loss rate, and that plan in words.
    pub fn best(&mut self, loss: f64) -> Result<(Score, String)> {
        let mut prospects = Vec::new();
        for plan in self.plans(loss) {
            prospects.extend(self.prospects(plan, loss)?);
        }
        let best = prospects.into_iter().max_by(|a, b| a.psnr_y.total_cmp(&b.psnr_y));
        let Prospect { plan, mut kbps, fills, .. } = best.context("no plan fits the rate")?;

        let miss = |score: &Score| if fills { (score.rate_used - 1.0).abs() } else { 0.0 };
        let mut last = self.score(plan, kbps, loss)?;
        let mut nearest = last;
        for _ in 1..MOST_TRIES {
            if miss(&last) > TOLERANCE {
                kbps /= last.rate_used.powf(0.8);
                last = self.score(plan, kbps, loss)?;
                nearest = if miss(&last) < miss(&nearest) { last } else { nearest };
            }
        }
        Ok((nearest, format!("{:?}, {:?}, {:?}", plan.codec, plan.buffer, plan.protection)))
    }

    fn plans(&self, loss: f64) -> Vec<Plan> {
        let has_bottleneck = self.trial.setting == Setting::Bottleneck;
        let buffers = &Buffer::ALL[..if has_bottleneck { Buffer::ALL.len() } else { 1 }];
        let margins = &MARGINS[..if loss > 0.0 { MARGINS.len() } else { 1 }];
        let mut plans = Vec::new();
        for (codec, &buffer) in
            Codec::ALL.into_iter().flat_map(|it| buffers.iter().map(move |by| (it, by)))
        {
            for (place, &base) in margins.iter().enumerate() {
                let choices = if codec.period() > 1 { UPPER_MARGINS.min(place + 1) } else { 1 };
                let plan = |&upper| Plan { codec, buffer, protection: Protection { base, upper } };
                plans.extend(margins[..choices].iter().map(plan));
            }
        }
        plans
    }

    /// What a plan promises at the wire rate, between the two rungs around it. At a bottleneck it
    /// may do better with less, so the next two rungs down count too.
    fn prospects(&mut self, plan: Plan, loss: f64) -> Result<Vec<Prospect>> {
        let (mut above, mut found) = (None::<Score>, Vec::new());
        let wanted = if self.trial.setting == Setting::Bottleneck { 3 } else { 1 };
        for rung in 0..RUNGS {
            let kbps = self.trial.kbps / RUNG.powi(rung);
            let score = self.score(plan, kbps, loss)?;
            if score.rate_used > 1.0 {
                above = Some(score);
                continue;
            }
            let here = Prospect { plan, kbps, psnr_y: score.psnr_y, fills: rung == 0 };
            found.extend(above.take().map(|above| {
                let share = (1.0 - score.rate_used) / (above.rate_used - score.rate_used);
                Prospect {
                    kbps: kbps * (1.0 + (RUNG - 1.0) * share),
                    psnr_y: score.psnr_y + share * (above.psnr_y - score.psnr_y),
                    fills: true,
                    ..here
                }
            }));
            found.push(here);
            if found.len() >= wanted {
                break;
            }
        }
        found.truncate(wanted);
        Ok(found)
    }

    fn score(&mut self, plan: Plan, kbps: f64, loss: f64) -> Result<Score> {
        let coding = Coding { codec: plan.codec, buffer: plan.buffer, kbps: kbps.round() as u32 };
        let encoding = match self.encodings.entry(coding) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(coding.encode(self.cache, self.trial)?),
        };
        let call = Call {
            setting: self.trial.setting,
            sizes: &encoding.sizes,
            period: plan.codec.period(),
            protection: plan.protection,
            loss,
        };
        let run = |channel| {
            let (on_screen, wire_kbps) = call.run(channel);
            let showings = on_screen.into_iter().enumerate();
            Run {
                showings: showings.map(|(due, it)| encoding.showing(due, it)).collect(),
                wire_kbps,
            }
        };
        let runs: Vec<_> = self.trial.channels(loss)?.into_iter().map(run).collect();
        Ok(Score::of(&runs, self.trial.kbps))
    }
}
