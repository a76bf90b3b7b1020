//! The flags that describe a network path.

use std::path::{Path as FilePath, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rescu_channel::{Bottleneck, ChannelConfig, LossModel, Mishap, Path};
use rescu_media::flags::{Usage, values};
use rescu_media::text::{Table, parse_probability};

use crate::trace::{TimeUnit, delay_trace, read_loss_trace};

const DEFAULT_QUEUE: Duration = Duration::from_millis(200);

/// The network between sender and receiver.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Channel")]
pub struct ChannelArgs {
    #[command(flatten)]
    path: PathArgs,
    /// How losses bunch
    #[arg(long, value_enum, value_name = "MODEL", default_value_t = Chain::Packet)]
    loss_model: Chain,
    /// The packets a second at which the markov model has its mean burst [default: the stream's]
    #[arg(long, value_name = "N", value_parser = values::packets)]
    packet_rate: Option<f64>,
    /// A file with one line or character a packet: 1 if it is lost, else 0. It repeats as needed
    #[arg(long, value_name = "FILE", conflicts_with_all = ["loss", "burst", "loss_model"])]
    loss_trace: Option<PathBuf>,
    /// The value that marks a lost packet in the loss trace [default: what its header says, else 1]
    #[arg(long, value_name = "0|1", value_parser = values::is_one, requires = "loss_trace")]
    lost_value: Option<bool>,
    /// A file with one line a packet: its one-way delay. --rtt defaults to twice the median
    #[arg(long, value_name = "FILE")]
    delay_trace: Option<PathBuf>,
    /// The unit of the delay trace [default: what ends its header or name, else ms]
    #[arg(long, value_enum, value_name = "UNIT", requires = "delay_trace")]
    delay_unit: Option<TimeUnit>,
    /// Change the path from a time in seconds on, as in 20:loss=15%,rtt=800. May be repeated
    #[arg(long, value_name = "S:NAME=VALUE,..", value_delimiter = ';', value_parser = change)]
    change: Vec<(Duration, Vec<(String, String)>)>,
    /// Lose the first sending of these packets. Both count from 0; PKT may be *
    #[arg(long, value_name = "PIC:PKT,..", value_delimiter = ',', value_parser = dropped_packet)]
    drop: Vec<Mishap>,
    /// Delay the first sending of these packets
    #[arg(long, value_name = "PIC:PKT:MS,..", value_delimiter = ',', value_parser = late_packet)]
    late: Vec<Mishap>,
    /// Fixes every random choice
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

/// The flags that `--change` can set again.
#[derive(Clone, Debug, Default, clap::Args)]
struct PathArgs {
    /// The share of packets lost: 0.1 or 10%
    #[arg(long, value_name = "P", value_parser = values::loss)]
    loss: Option<f64>,
    /// The mean number of packets lost in a row [default: independent losses]
    #[arg(long, value_name = "B", value_parser = values::packets)]
    burst: Option<f64>,
    /// The round-trip time [default: 100 in a simulation, else 0]
    #[arg(long, value_name = "MS", value_parser = values::milliseconds)]
    rtt: Option<Duration>,
    /// The mean of an exponential extra delay in each direction
    #[arg(long, value_name = "MS", value_parser = values::milliseconds)]
    jitter: Option<Duration>,
    /// The rate of a bottleneck
    #[arg(long, value_name = "KBPS", value_parser = values::kbps)]
    bandwidth: Option<f64>,
    /// The longest wait in the bottleneck's queue; beyond it packets are dropped [default: 200]
    #[arg(long, value_name = "MS", value_parser = values::milliseconds)]
    queue: Option<Duration>,
    /// The share of feedback packets lost; 1 for a one-way link
    #[arg(long, value_name = "P", value_parser = parse_probability)]
    feedback_loss: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Chain {
    /// A two-state chain stepped once a packet
    Packet,
    /// The RESCU paper's two-state chain in continuous time
    Markov,
}

impl PathArgs {
    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        match name {
            "loss" => self.loss = Some(values::loss(value)?),
            "burst" => self.burst = Some(values::packets(value)?),
            "rtt" => self.rtt = Some(values::milliseconds(value)?),
            "jitter" => self.jitter = Some(values::milliseconds(value)?),
            "bandwidth" => self.bandwidth = Some(values::kbps(value)?),
            "queue" => self.queue = Some(values::milliseconds(value)?),
            "feedback-loss" => self.feedback_loss = Some(parse_probability(value)?),
            _ => bail!(
                "'{name}' is not one of loss, burst, rtt, jitter, bandwidth, queue, feedback-loss"
            ),
        }
        Ok(())
    }
}

/// `PIC:PKT`.
fn dropped_packet(text: &str) -> Result<Mishap> {
    Ok(Mishap { packet: text.parse()?, delay: None })
}

/// `PIC:PKT:MS`.
fn late_packet(text: &str) -> Result<Mishap> {
    let parts = text.rsplit_once(':').filter(|(name, _)| name.contains(':'));
    let (name, delay) = parts.context("give a picture, a packet and a delay, as in 4:0:250")?;
    Ok(Mishap { packet: name.parse()?, delay: Some(values::milliseconds(delay)?) })
}

/// `SECONDS:NAME=VALUE,..`.
fn change(text: &str) -> Result<(Duration, Vec<(String, String)>)> {
    const FORM: &str = "give a time in seconds and settings, as in 20:loss=15%,rtt=800";
    let (time, settings) = text.split_once(':').context(FORM)?;
    let settings = settings.split(',').map(|setting| {
        let (name, value) = setting.split_once('=').context(FORM)?;
        PathArgs::default().set(name.trim(), value)?;
        Ok((name.trim().to_owned(), value.to_owned()))
    });
    Ok((values::seconds(time)?, settings.collect::<Result<_>>()?))
}

impl ChannelArgs {
    /// The seed of the whole run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The trace files that [`config`](Self::config) reads.
    pub fn files(&self) -> impl Iterator<Item = &FilePath> {
        let traces = self.loss_trace.iter().chain(&self.delay_trace);
        traces.map(PathBuf::as_path)
    }

    /// Reads the traces and checks the flags. `round_trip` applies if they give none.
    pub fn config(&self, round_trip: Duration) -> Result<ChannelConfig> {
        if self.packet_rate.is_some() && self.loss_model != Chain::Markov {
            bail!(Usage("--packet-rate needs --loss-model markov".into()));
        }
        let mut base = Path { round_trip, ..Path::default() };
        if let Some(file) = &self.loss_trace {
            base.loss = read_loss_trace(file, self.lost_value)?;
        }
        if let Some(file) = &self.delay_trace {
            let delays = delay_trace(&Table::read(file)?, self.delay_unit)?;
            base.round_trip = 2 * delays.median();
            base.delays = Some(delays);
        }

        let mut flags = self.path.clone();
        let path = self.path(&flags, &base)?;
        let mut in_order: Vec<_> = self.change.iter().collect();
        in_order.sort_by_key(|(time, _)| time);
        let mut changes = Vec::new();
        for (time, settings) in in_order {
            for (name, value) in settings {
                flags.set(name, value)?;
            }
            changes.push((*time, self.path(&flags, &base)?));
        }
        Ok(ChannelConfig {
            path,
            changes,
            mishaps: [&self.drop[..], &self.late[..]].concat(),
            seed: self.seed,
        })
    }

    /// The path that `flags` describe, with `base` for what they leave open.
    fn path(&self, flags: &PathArgs, base: &Path) -> Result<Path> {
        let loss = match (flags.loss, flags.burst, self.loss_model) {
            (None, ..) => Ok(base.loss.clone()),
            (Some(loss), None, _) => LossModel::independent(loss),
            (Some(loss), Some(burst), Chain::Packet) => LossModel::bursts(loss, burst),
            (Some(loss), Some(burst), Chain::Markov) => {
                LossModel::markov(loss, burst, self.packet_rate)
            }
        };
        Ok(Path {
            loss: loss.map_err(|error| Usage(error.to_string()))?,
            feedback_loss: flags.feedback_loss.unwrap_or(0.0),
            round_trip: flags.rtt.unwrap_or(base.round_trip),
            jitter: flags.jitter.unwrap_or_default(),
            delays: base.delays.clone(),
            bottleneck: flags
                .bandwidth
                .map(|kbps| Bottleneck { kbps, queue: flags.queue.unwrap_or(DEFAULT_QUEUE) }),
        })
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        channel: ChannelArgs,
    }

    fn config(flags: &str) -> Result<ChannelConfig> {
        let words = ["test"].into_iter().chain(flags.split(' '));
        Flags::try_parse_from(words)?.channel.config(Duration::ZERO)
    }

    #[test]
    fn change_keeps_what_it_does_not_name() {
        let config = config("--rtt 50 --jitter 3 --change 40s:jitter=9;20:loss=15%,rtt=800");
        let config = config.unwrap();
        let at = |seconds| {
            let path = config.path_at(Duration::from_secs(seconds));
            (path.round_trip.as_millis(), path.jitter.as_millis())
        };
        assert_eq!([at(19), at(20), at(40)], [(50, 3), (800, 3), (800, 9)]);
    }

    #[test]
    fn wrong_values_are_named() {
        for (flags, cause) in [
            ("--rtt nan", "nan is outside 0..=60000 ms"),
            ("--late 4:250", "as in 4:0:250"),
            ("--drop 4", "as in 4:0 or 4:*"),
            ("--change 5:los=1%", "'los' is not one of"),
            ("--burst 2 --change 5:loss=90%", "at least 9.00"),
            ("--bandwidth 0", "0 is outside 1..="),
        ] {
            let error = config(flags).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
