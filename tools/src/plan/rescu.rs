//! `rescu plan rescu`.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use rescu::plan::{Gop, Kind, Loss};
use rescu::{Ptdd, Scheme};
use rescu_lab::planning::check::check_repair;
use rescu_lab::planning::periods::{self, Setting, Stream};
use rescu_lab::planning::{Point, Record};
use rescu_media::flags::values;
use rescu_media::text::parse_probability;
use rescu_media::video::size_name;

use super::link::PLAYABLE;
use super::sizes::SizeArgs;
use super::study::{StudyArgs, check_row, quoted, usage};

/// The default budget, as a multiple of the rate of the cheapest setting that meets the target.
const HEADROOM: f64 = 1.2;

/// Settings whose playable frame rates differ by less than this share count as equal.
const TOLERANCE: f64 = 0.01;

/// The arguments of `rescu plan rescu`.
#[derive(clap::Args)]
#[command(
    after_help = "The advice is the setting that shows the most pictures exactly, of those that meet --target within \
--bitrate. --sizes gives I and P pictures at PTDD 1; their growth with the PTDD is then estimated.\n\nExample:\n  \
rescu plan rescu demo --fps 10 --loss 10% --burst 2 --rtt 250"
)]
pub struct Args {
    /// The PTDDs to try
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "1,2,3,4,6,8,10,15", value_parser = clap::value_parser!(u32).range(1..=60))]
    ptdd: Vec<u32>,
    /// The deepest cascade that the receiver can afford
    #[arg(long, value_name = "C", default_value_t = 8, value_parser = clap::value_parser!(u8).range(1..=8))]
    max_cascade: u8,
    /// An intra picture every N, if none is asked for sooner
    #[arg(long, value_name = "N", default_value_t = 95, value_parser = clap::value_parser!(u16).range(2..=Gop::MAX_LENGTH as i64))]
    intra_period: u16,
    /// The least chance that a periodic picture is repaired in time
    #[arg(long, value_name = "P", default_value = "95%", value_parser = parse_probability)]
    target: f64,

    /// The round-trip time
    #[arg(long, value_name = "MS", default_value = "100", value_parser = values::milliseconds, help_heading = "Network")]
    rtt: Duration,
    /// The path carries no feedback, so nothing can be asked for
    #[arg(long, help_heading = "Network")]
    no_feedback: bool,
    /// The most to send, headers included [default: 20% above the least that meets the target]
    #[arg(long, value_name = "KBPS", visible_alias = "bandwidth", value_parser = values::kbps, help_heading = "Network")]
    bitrate: Option<f64>,
    /// The largest payload of a packet
    #[arg(long, value_name = "BYTES", default_value_t = 256, value_parser = clap::value_parser!(u16).range(64..=8192), help_heading = "Network")]
    packet_size: u16,

    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    sizes: SizeArgs,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let study = self.study.prepare(self.sizes.files())?;
        let streams = self.streams()?;
        let (intra_period, round_trip) =
            (self.intra_period.into(), (!self.no_feedback).then_some(self.rtt));
        let heading = format!(
            "At {} pictures/s. `repaired` is the chance that a periodic picture is whole in time",
            streams[0].fps as f32
        );
        study.run(heading, PLAYABLE, |loss| {
            let settings = streams
                .par_iter()
                .map(|stream| periods::settings(stream, intra_period, loss, round_trip));
            let mut settings = settings.collect::<Result<Vec<_>>>()?.concat();
            settings.retain(|setting| setting.plan.cascade <= self.max_cascade.into());
            let cheapest =
                self.meeting_target(&settings).map(|setting| setting.plan.kbps).reduce(f64::min);
            let budget =
                self.bitrate.or(cheapest.map(|kbps| kbps * HEADROOM)).unwrap_or(f64::INFINITY);

            let advice = self.choose(&settings, budget);
            let mut point = Point { plans: vec![describe("best", &advice)], ..Point::default() };
            for scheme in [Scheme::RescuRec, Scheme::RescuHybrid, Scheme::RescuFec]
                .into_iter()
                .filter(|_| !self.no_feedback)
            {
                let own: Vec<_> =
                    settings.iter().filter(|setting| setting.scheme == scheme).copied().collect();
                point.plans.push(describe(scheme.name(), &self.choose(&own, budget)));
            }
            let Ok(advice) = advice else { return Ok(point) };
            point.command = Some(self.command(&advice, loss)?);
            if let Some(setup) = &study.check {
                for (repaired, playable) in
                    check_repair(&advice, intra_period, loss, round_trip, setup)?
                {
                    let row = check_row(advice.plan.playable_fps, playable, |row, key, fps| {
                        row.number(key, fps, 2)
                    });
                    point.checks.push(
                        row.number("predicted_repaired", advice.plan.repaired, 4).number(
                            "measured_repaired",
                            repaired,
                            4,
                        ),
                    );
                }
            }
            Ok(point)
        })
    }

    fn streams(&self) -> Result<Vec<Stream>> {
        let ptdds = self.ptdd.iter().filter(|&&ptdd| ptdd < self.intra_period.into());
        let ptdds: Vec<_> = ptdds.map(|&ptdd| Ptdd::new(ptdd)).collect::<Result<_, _>>()?;
        ensure!(!ptdds.is_empty(), usage("--intra-period must be longer than the PTDD"));
        let payload = self.packet_size.into();
        if let Some(clip) = self.sizes.clip() {
            let pool = self.study.threads.pool()?;
            let streams = periods::measure(
                self.sizes.open(clip)?,
                &ptdds,
                self.sizes.one_quant()?,
                payload,
                &pool,
            )?;
            ensure!(
                !streams.is_empty(),
                "{} is too short to hold a periodic picture",
                clip.display()
            );
            return Ok(streams);
        }
        let mut sample = self.sizes.one_given(payload)?;
        ensure!(
            !sample.sizes[Kind::I].is_empty() && !sample.sizes[Kind::P].is_empty(),
            "the sizes of both I and P pictures are needed"
        );
        if self.sizes.files().next().is_none() {
            sample.gop = Gop::periodic(1, 2)?;
        }
        Ok(ptdds
            .iter()
            .map(|ptdd| Stream::estimate(&sample, ptdd.get() as usize, payload))
            .collect())
    }

    fn meeting_target<'a>(&self, settings: &[Setting<'a>]) -> impl Iterator<Item = Setting<'a>> {
        settings.iter().copied().filter(|setting| setting.plan.repaired >= self.target - 1e-12)
    }

    /// Of the settings that come within [`TOLERANCE`] of the best, the cheapest, with its shallowest
    /// cascade; or why there is none.
    fn choose<'a>(&self, settings: &[Setting<'a>], budget: f64) -> Result<Setting<'a>, String> {
        let Some(cheapest) =
            self.meeting_target(settings).map(|setting| setting.plan.kbps).reduce(f64::min)
        else {
            let best = settings.iter().map(|setting| setting.plan.repaired).fold(0.0, f64::max);
            return Err(format!(
                "no setting meets the --target of {}: the best chance of repair is {best:.4}",
                self.target
            ));
        };
        let affordable =
            || self.meeting_target(settings).filter(|setting| setting.plan.kbps <= budget);
        let best = affordable().map(|setting| setting.plan.playable_fps).fold(0.0, f64::max);
        let near =
            affordable().filter(|setting| setting.plan.playable_fps >= best * (1.0 - TOLERANCE));
        near.min_by_key(|setting| {
            (setting.plan.kbps.round() as u64, setting.parity, setting.plan.cascade)
        })
        .ok_or_else(|| {
            format!("{budget:.0} kb/s is too little: meeting the --target needs {cheapest:.0}")
        })
    }

    fn command(&self, advice: &Setting<'_>, loss: Loss) -> Result<String> {
        let (clip, options) =
            (self.sizes.clip().unwrap_or(Path::new("demo")), self.sizes.options());
        let mut words = vec![format!("rescu simulate {}", quoted(&clip.to_string_lossy()))];
        let mut flag = |name, value: Option<String>| {
            words.extend(value.map(|value| format!("--{name} {value}").trim_end().to_owned()))
        };
        flag("size", options.size.map(|size| size.to_string()));
        flag("codec", options.codec.map(|codec| codec.name().to_owned()));
        flag("format", options.format.map(|size| size_name(size).to_lowercase()));
        flag("crop", options.crop.then(String::new));
        flag("step", options.step.map(|step| step.to_string()));
        flag("frames", options.frames.map(|frames| frames.to_string()));
        flag("loop", options.looped.then(String::new));
        let given_fps = self.sizes.clip().is_none().then(|| advice.stream.fps.to_string());
        flag("fps", options.fps.map(|fps| fps.to_string()).or(given_fps));
        flag("quant", Some(self.sizes.one_quant()?.get().to_string()));
        flag("scheme", Some(advice.scheme.to_string()));
        flag("ptdd", Some(advice.stream.ptdd.to_string()));
        flag("parity", (advice.scheme != Scheme::RescuRec).then(|| advice.parity.to_string()));
        flag("cascade", Some(advice.plan.cascade.to_string()));
        flag("intra-period", Some(self.intra_period.to_string()));
        flag("packet-size", Some(self.packet_size.to_string()));
        flag("no-replenish", self.no_feedback.then(String::new));
        flag("loss", Some(loss.rate().to_string()));
        flag("burst", loss.burst().map(|burst| (burst as f32).to_string()));
        flag("rtt", Some((self.rtt.as_secs_f32() * 1000.0).to_string()));
        Ok(words.join(" "))
    }
}

fn describe(name: &str, setting: &Result<Setting<'_>, String>) -> Record {
    match setting {
        Ok(Setting { stream, scheme, parity, plan }) => Record::named(name)
            .text("scheme", scheme)
            .count("ptdd", stream.ptdd)
            .count("parity", *parity)
            .count("cascade", plan.cascade)
            .number("repaired", plan.repaired, 4)
            .number("intra_repaired", plan.intra_repaired, 4)
            .number("kbps", plan.kbps, 1)
            .number(PLAYABLE.key, plan.playable_fps, 3),
        Err(cause) => Record::failed(name, cause),
    }
}
