//! `rescu simulate`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use rescu::Scheme;
use rescu_media::flags::{Threads, Usage};
use rescu_media::output::{
    FrameLog, Output, is_standard_stream, notice, print_summary, refuse_overwrite,
};
use rescu_media::video::{Sink, Source};
use rescu_net::capture::SimulatedWire;
use rescu_net::flags::scheme_parser;

use super::record::{self, command_line};
use super::scenario::Scenario;
use crate::report::{Comparison, Run, Stills, save_charts, simulation_charts, simulation_page};
use crate::simulate::{self, Direction, Observer, Settings, View};
use crate::sweep::Flags;

/// The arguments of `simulate`.
#[derive(clap::Args)]
pub struct SimulateArgs {
    /// Write the video as it was shown: .y4m, .yuv or a%04d.png
    #[arg(short, long, value_name = "SHOWN")]
    output: Option<PathBuf>,
    /// Write each picture's measures and the summary as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write each picture's measures as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the packets as a capture at the receiver, for Wireshark or `rescu decode`
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Write an HTML report with charts and pictures, which works offline
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Keep the pictures around picture N in the report, not those with the most damage
    #[arg(long, value_name = "N", requires = "report")]
    report_around: Option<u64>,
    /// Write the report's charts as SVG files into this folder
    #[arg(long, value_name = "DIR")]
    charts: Option<PathBuf>,
    /// Run these schemes too, each with its own default PTDD and parity, and compare their quality and rate
    #[arg(long, value_name = "S,..", value_delimiter = ',', value_parser = scheme_parser(), hide_possible_values = true)]
    compare: Vec<Scheme>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    scenario: Scenario,
}

/// Where a run's pictures go.
struct Watchers {
    video: Option<Sink>,
    wire: Option<SimulatedWire>,
    stills: Option<Stills>,
    progress: ProgressBar,
}

impl Observer for Watchers {
    fn picture(&mut self, view: &View<'_>) -> Result<()> {
        self.progress.inc(1);
        if let Some(video) = &mut self.video {
            video.write(view.shown)?;
        }
        self.stills.iter_mut().try_for_each(|stills| stills.picture(view))
    }

    fn packet(&mut self, now: Duration, direction: Direction, datagram: &[u8]) -> Result<()> {
        self.wire.iter_mut().try_for_each(|wire| match direction {
            Direction::Forward => wire.arrives(now, datagram),
            Direction::Back => wire.leaves(now, datagram),
        })
    }
}

impl SimulateArgs {
    /// Runs the simulation, and writes what the flags ask for.
    pub fn run(self) -> Result<()> {
        let outputs = || {
            [&self.output, &self.json, &self.csv, &self.pcap, &self.report].into_iter().flatten()
        };
        self.output.iter().try_for_each(|path| Sink::check_name(path))?;
        refuse_overwrite(self.scenario.files(), outputs())?;
        ensure!(
            self.compare.is_empty() || !is_standard_stream(self.scenario.clip()),
            Usage("--compare reads the input again, so it cannot be standard input".into())
        );
        let (mut source, settings) = self.open(&self.scenario)?;
        let log = FrameLog::create(self.json.as_deref(), self.csv.as_deref())?;
        let report = self.report.as_deref().map(Output::create).transpose()?;
        let (size, frame_rate) = (source.size(), source.frame_rate());
        let video = self.output.as_ref().map(|path| Sink::create(path, size, frame_rate));
        let wire = self.pcap.as_deref().map(SimulatedWire::create);
        let stills = report.is_some().then(|| Stills::new(self.report_around, self.compare.len()));

        let scheme = self.scenario.scheme();
        let mut runs = vec![watch(
            scheme,
            &settings,
            &mut source,
            video.transpose()?,
            wire.transpose()?,
            stills,
        )?];
        let in_force = self.scenario.in_force(&source, &settings);
        // Each rival reads the traces again, and they may be long.
        drop(settings);
        for &scheme in &self.compare {
            let (mut source, settings) = self.open(&self.scenario.rival(scheme))?;
            let stills = runs[0].stills.as_ref().map(Stills::alike);
            runs.push(watch(scheme, &settings, &mut source, None, None, stills)?);
        }

        let outcome = &runs[0].outcome;
        for mishap in &outcome.unmet_mishaps {
            notice(format_args!("no packet {} was sent, so nothing happened to it", mishap.packet));
        }
        record::write(log, &runs, in_force)?;
        if let Some(mut report) = report {
            write!(report, "{}", simulation_page(source.name(), &command_line(), &runs)?)?;
            report.commit()?;
        }
        if let Some(folder) = &self.charts {
            save_charts(&simulation_charts(&runs), folder)?;
        }
        let table = Comparison::of(&runs).map(|comparison| format!("{comparison}\n"));
        let text: String = table.into_iter().chain(runs.iter().map(Run::to_string)).collect();
        print_summary(text, outputs())
    }

    fn open(&self, scenario: &Scenario) -> Result<(Source, Settings)> {
        let source = scenario.source()?;
        let settings =
            scenario.settings(source.syntax(), source.frame_rate(), self.threads.get())?;
        Ok((source, settings))
    }
}

fn watch(
    scheme: Scheme,
    settings: &Settings,
    source: &mut Source,
    video: Option<Sink>,
    wire: Option<SimulatedWire>,
    stills: Option<Stills>,
) -> Result<Run> {
    let progress = source.length_hint().map_or_else(ProgressBar::new_spinner, ProgressBar::new);
    let mut watchers = Watchers { video, wire, stills, progress };
    let outcome = simulate::run(settings, source, &mut watchers)?;
    watchers.progress.finish_and_clear();
    watchers.video.map(Sink::finish).transpose()?;
    watchers.wire.map(SimulatedWire::finish).transpose()?;
    watchers.stills.iter_mut().try_for_each(Stills::close)?;
    Ok(Run { name: scheme.to_string(), outcome, stills: watchers.stills })
}
