//! RESCU's side of the comparison.

use anyhow::Result;
use clap::Parser;
use rescu_channel::ChannelConfig;
use rescu_lab::flags::Scenario;
use rescu_lab::simulate::{self, Frame};
use rescu_lab::sweep::Flags;

use crate::score::{Run, Score, Showing};
use crate::trial::Trial;

/// Runs the simulator as `rescu simulate` would. It is told nothing of the clip or the path.
pub fn score(trial: &Trial, codec: &str, more_flags: &[String], loss: f64) -> Result<Score> {
    let run = |channel: ChannelConfig| {
        let flags = format!(
            "--codec {codec} --scheme auto --post-filter --bitrate {} --packet-size {} --seed {}",
            trial.kbps,
            trial.setting.packet_size(),
            channel.seed
        );
        let flags = flags.split(' ').chain(more_flags.iter().map(String::as_str)).map(Into::into);
        let start = ["simulate".into(), trial.y4m().into_os_string()];
        let scenario = Scenario::try_parse_from(start.into_iter().chain(flags))?;
        let mut source = scenario.source()?;
        let mut settings = scenario.settings(source.syntax(), source.frame_rate(), 1)?;
        settings.channel = channel;
        let outcome = simulate::run(&settings, &mut source, &mut ())?;
        let showing = |frame: &Frame| Showing { mse_y: frame.mse_y, frozen: frame.frozen };
        let showings = outcome.frames.iter().map(showing).collect();
        Ok(Run { showings, wire_kbps: outcome.summary.wire_kbps })
    };
    let runs: Vec<_> = trial.channels(loss)?.into_iter().map(run).collect::<Result<_>>()?;
    Ok(Score::of(&runs, trial.kbps))
}
