//! RESCU's side of the comparison.

use std::fmt;

use anyhow::Result;
use clap::Parser;
use rescu::Scheme;
use rescu_lab::flags::Scenario;
use rescu_lab::simulate;
use rescu_lab::sweep::Flags;

use crate::trial::{PACKET_SIZE, Score, Trial};

const ROUND_TRIP_MS: u32 = 250;

/// RESCU's settings, which are the same for every clip and loss rate.
#[derive(clap::Args)]
pub struct Ours {
    /// RESCU's scheme
    #[arg(long, value_name = "S", default_value_t = Scheme::Auto)]
    scheme: Scheme,

    /// More flags for `rescu simulate`
    #[arg(last = true, value_name = "FLAGS")]
    flags: Vec<String>,
}

impl Ours {
    /// Runs the simulator as `rescu simulate` would.
    pub fn score(&self, trial: &Trial, loss: f64) -> Result<Score> {
        trial.mean_over_seeds(loss, |model, seed| {
            let flags = format!(
                "--scheme {self} --bitrate {} --packet-size {PACKET_SIZE} --rtt {ROUND_TRIP_MS} --seed {seed}",
                trial.kbps
            );
            let start = ["simulate".into(), trial.y4m().into_os_string()].into_iter();
            let scenario = Scenario::try_parse_from(start.chain(flags.split(' ').map(Into::into)))?;
            let mut source = scenario.source()?;
            let mut settings = scenario.settings(source.syntax(), source.frame_rate(), 1)?;
            settings.channel.path.loss = model;
            let summary = simulate::run(&settings, &mut source, &mut ())?.summary;
            Ok(Score { psnr_y: summary.psnr_y, wire_kbps: summary.wire_kbps })
        })
    }
}

impl fmt::Display for Ours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.scheme)?;
        self.flags.iter().try_for_each(|flag| write!(f, " {flag}"))
    }
}
