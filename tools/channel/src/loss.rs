//! Which packets a path loses.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::Random;

/// A rule for losing packets. The default loses none.
#[derive(Clone, Debug)]
pub struct LossModel(Rule);

#[derive(Clone, Debug)]
enum Rule {
    /// Two states, stepped once a packet. `memory` is the correlation between neighbours.
    PerPacket {
        loss: f64,
        memory: f64,
    },
    /// The same chain in continuous time: it takes `packet_rate` steps a second.
    Timed {
        loss: f64,
        memory: f64,
        packet_rate: Option<f64>,
    },
    Trace(Arc<[bool]>),
}

impl Default for LossModel {
    fn default() -> Self {
        Self(Rule::PerPacket { loss: 0.0, memory: 0.0 })
    }
}

impl LossModel {
    /// Loses each packet with probability `loss`, whatever happened to the others.
    pub fn independent(loss: f64) -> Result<Self> {
        check_loss(loss)?;
        Ok(Self(Rule::PerPacket { loss, memory: 0.0 }))
    }

    /// A two-state chain, stepped once a packet, that loses the share `loss` in runs of mean
    /// length `burst`.
    pub fn bursts(loss: f64, burst: f64) -> Result<Self> {
        let memory = memory(loss, burst)?;
        let least = loss / (1.0 - loss);
        ensure!(
            loss == 1.0 || burst >= least - 1e-9,
            "a loss of {}% cannot come in bursts of {burst}: the mean burst is at least {least:.2}",
            (loss * 100.0) as f32
        );
        Ok(Self(Rule::PerPacket { loss, memory }))
    }

    /// The continuous-time chain of Rhee and Joshi: packets sent close together share their fate.
    ///
    /// Packets evenly spaced at `packet_rate` a second (by default, the stream's mean rate so far)
    /// see a mean burst of `burst`. The paper's own rates give `b / (1 - loss)` for its `b`. No
    /// such chain has shorter bursts than independent loss, which is what asking for them gives.
    pub fn markov(loss: f64, burst: f64, packet_rate: Option<f64>) -> Result<Self> {
        if let Some(rate) = packet_rate {
            ensure!((1.0..=1e6).contains(&rate), "packet rate {rate} is outside 1..=1000000");
        }
        Ok(Self(Rule::Timed { loss, memory: memory(loss, burst)?.max(0.0), packet_rate }))
    }

    /// Replays `lost`, one entry a packet, and starts again at its end.
    pub fn trace(lost: Vec<bool>) -> Result<Self> {
        ensure!(!lost.is_empty(), "the loss trace is empty");
        Ok(Self(Rule::Trace(lost.into())))
    }
}

fn check_loss(loss: f64) -> Result<()> {
    ensure!((0.0..=1.0).contains(&loss), "loss {loss} is outside 0..=1");
    Ok(())
}

/// The correlation at which a loss follows a loss with probability `1 - 1 / burst`.
fn memory(loss: f64, burst: f64) -> Result<f64> {
    check_loss(loss)?;
    ensure!((1.0..=1e6).contains(&burst), "mean burst {burst} is outside 1..=1000000");
    Ok(if loss < 1.0 { 1.0 - 1.0 / (burst * (1.0 - loss)) } else { 0.0 })
}

/// A [`LossModel`] at work on one stream of packets.
#[derive(Debug)]
pub struct LossProcess {
    rule: Rule,
    random: Random,
    packets: usize,
    first_sent: Duration,
    /// When the last packet was sent, and whether it was lost.
    last: Option<(Duration, bool)>,
}

impl LossProcess {
    /// Starts the model in its steady state.
    pub fn new(model: LossModel, seed: u64) -> Self {
        Self {
            rule: model.0,
            random: Random::new(seed, 0),
            packets: 0,
            first_sent: Duration::ZERO,
            last: None,
        }
    }

    pub(crate) fn set_model(&mut self, model: &LossModel) {
        self.rule.clone_from(&model.0);
    }

    /// Whether the next packet, sent `now`, is lost. Only the continuous-time chain reads `now`.
    pub fn is_lost(&mut self, now: Duration) -> bool {
        let probability = self.probability(now);
        let lost = self.random.chance(probability);
        if self.last.replace((now, lost)).is_none() {
            self.first_sent = now;
        }
        self.packets += 1;
        lost
    }

    fn probability(&self, now: Duration) -> f64 {
        let since = |then| now.saturating_sub(then).as_secs_f64();
        let (loss, memory) = match self.rule {
            Rule::Trace(ref lost) => (f64::from(lost[self.packets % lost.len()]), 0.0),
            Rule::PerPacket { loss, memory } => (loss, memory),
            Rule::Timed { loss, memory: 0.0, .. } => (loss, 0.0),
            Rule::Timed { loss, memory, packet_rate } => {
                let mean_rate = || self.packets as f64 / since(self.first_sent).max(1e-9);
                let gap = self.last.map_or(0.0, |(sent, _)| since(sent));
                let steps = gap * packet_rate.unwrap_or_else(mean_rate);
                (loss, memory.powf(steps))
            }
        };
        match self.last {
            Some((_, lost)) => loss + memory * (f64::from(lost) - loss),
            None => loss,
        }
    }
}
