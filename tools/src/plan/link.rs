//! The flags that limit a path's packet rate, and the rows of plans made for such a path.

use std::time::Duration;

use anyhow::Result;
use rescu::plan::{FecPlan, Link, Loss, Scaling, Video};
use rescu_lab::planning::check::FecCheck;
use rescu_lab::planning::{Metric, Record, Sample};
use rescu_media::flags::values;

use super::study::{Study, check_row, usage};

/// The measure of `plan fec` and `plan gop`.
pub const PLAYABLE: Metric =
    Metric { key: "playable_fps", label: "playable frame rate (pictures/s)", logarithmic: false };

/// The path's capacity. Without a limit, it has none; with several, the lowest holds.
#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
pub struct LinkArgs {
    /// Keep to the TCP-friendly rate for this round-trip time
    #[arg(long, value_name = "MS", value_parser = values::milliseconds)]
    rtt: Option<Duration>,
    /// Keep to this many packets a second
    #[arg(long, value_name = "PACKETS")]
    capacity: Option<f64>,
    /// Keep to this rate of full packets, headers not counted
    #[arg(long, value_name = "KBPS", visible_alias = "bitrate", value_parser = values::kbps, conflicts_with = "capacity")]
    bandwidth: Option<f64>,
    /// The bytes of video in a packet
    #[arg(long, value_name = "BYTES", default_value_t = 1000, value_parser = clap::value_parser!(u16).range(1..))]
    packet_size: u16,
}

impl LinkArgs {
    /// The bytes of video in a packet.
    pub fn payload(&self) -> usize {
        self.packet_size.into()
    }

    /// The path at one loss rate.
    pub fn at(&self, loss: Loss) -> Result<Route> {
        let from_bandwidth = self.bandwidth.map(|kbps| kbps * 125.0 / self.payload() as f64);
        let capacity = self.capacity.or(from_bandwidth).unwrap_or(f64::INFINITY);
        let fixed = Link::new(loss, self.payload(), capacity).map_err(usage)?;
        Ok(match self.rtt.map(|rtt| Link::tcp_friendly(loss, self.payload(), rtt)).transpose()? {
            Some(friendly) if friendly.capacity() < capacity => {
                Route { link: friendly, round_trip: self.rtt }
            }
            _ => Route { link: fixed, round_trip: None },
        })
    }
}

/// A path, and its round trip if that is what limits it.
pub struct Route {
    pub link: Link,
    round_trip: Option<Duration>,
}

impl Route {
    /// Adds what a plan sends and achieves.
    pub fn describe(&self, row: Record, plan: &FecPlan) -> Record {
        let capacity = self.link.capacity();
        let shown =
            if capacity.is_finite() { format!("{capacity:.1}") } else { "unlimited".into() };
        row.text("pattern", &plan.gop)
            .with("packets", plan.packets.0.to_vec(), plan.packets)
            .with("parity", plan.parity.0.to_vec(), plan.parity)
            .number("packet_rate", plan.packet_rate, 1)
            .with("capacity", capacity, shown)
            .number(PLAYABLE.key, plan.playable_fps, 3)
    }

    /// The rows of the check of an adjusted plan, if the study asks for one.
    pub fn check(
        &self,
        study: &Study<'_>,
        plan: &FecPlan,
        video: &Video,
        sample: &Sample,
        scaling: Scaling,
    ) -> Result<Vec<Record>> {
        let Some(setup) = &study.check else {
            return Ok(Vec::new());
        };
        let check = FecCheck {
            plan,
            video,
            sample,
            link: &self.link,
            round_trip: self.round_trip,
            scaling,
        };
        let row =
            |(measured, packet_rate)| {
                check_row(plan.playable_fps, measured, |row, key, fps| row.number(key, fps, 2))
                    .number("packet_rate", packet_rate, 1)
            };
        Ok(check.run(setup)?.into_iter().map(row).collect())
    }
}
