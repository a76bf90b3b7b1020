//! `rescu simulate`.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use rescu::Scheme;
use rescu_media::flags::{LogArgs, Threads, Usage};
use rescu_media::output::{Output, is_standard_stream, notice, print_summary, refuse_overwrite};
use rescu_media::video::{Memory, Sink, Source};
use rescu_net::capture::SimulatedWire;
use rescu_net::events::EventLog;
use rescu_net::flags::scheme_parser;

use super::record::{self, command_line};
use super::scenario::Scenario;
use super::watchers::Watchers;
use crate::report::{Comparison, Run, Stills, save_charts, simulation_charts, simulation_page};
use crate::simulate::{Observer, Settings};
use crate::sweep::Flags;

/// The arguments of `simulate`.
#[derive(clap::Args)]
pub struct SimulateArgs {
    /// Write the video as it was shown: .y4m, .yuv or a%04d.png
    #[arg(short, long, value_name = "SHOWN")]
    output: Option<PathBuf>,
    #[command(flatten)]
    log: LogArgs,
    /// Write the packets as a capture at the receiver, for Wireshark or `rescu decode`
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Write each packet's fate and each repair as JSON lines
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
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

impl SimulateArgs {
    /// Runs the simulation for the command, whose arguments are the process's.
    pub fn run(self) -> Result<()> {
        let words: Vec<_> = std::env::args_os().skip(1).collect();
        let runs = self.perform(&words, &mut (), &mut ())?;
        let table = Comparison::of(&runs).map(|comparison| format!("{comparison}\n"));
        let text: String = table.into_iter().chain(runs.iter().map(Run::to_string)).collect();
        print_summary(text, self.outputs())
    }

    /// The same with these pictures in place of the input that it names.
    pub fn with_pictures(mut self, pictures: Memory) -> Self {
        self.scenario.set_pictures(pictures);
        self
    }

    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        let Self { output, log, pcap, events, report, .. } = self;
        output.iter().chain(log.paths()).chain([pcap, events, report].into_iter().flatten())
    }

    /// Runs the scheme and then its rivals, each under its observer, and writes the files that the
    /// flags name. `words` are `simulate` and the arguments that these flags were parsed from.
    pub fn perform(
        &self,
        words: &[OsString],
        of_subject: &mut dyn Observer,
        of_rivals: &mut dyn Observer,
    ) -> Result<Vec<Run>> {
        self.output.iter().try_for_each(|path| Sink::check_name(path))?;
        refuse_overwrite(self.scenario.files(), self.outputs())?;
        ensure!(
            self.compare.is_empty() || !is_standard_stream(self.scenario.clip()),
            Usage("--compare reads the input again, so it cannot be standard input".into())
        );
        let (mut source, settings) = self.open(&self.scenario)?;
        let log = self.log.create()?;
        let report = self.report.as_deref().map(Output::create).transpose()?;
        let (size, frame_rate) = (source.size(), source.frame_rate());
        let video = self.output.as_ref().map(|path| Sink::create(path, size, frame_rate));
        let watchers = Watchers {
            video: video.transpose()?,
            wire: self.pcap.as_deref().map(SimulatedWire::create).transpose()?,
            events: self.events.as_deref().map(EventLog::create).transpose()?,
            stills: report.is_some().then(|| Stills::new(self.report_around, self.compare.len())),
            ..Watchers::new(&source, of_subject)
        };
        let mut runs = vec![watchers.watch(self.scenario.scheme(), &settings, &mut source)?];
        let in_force = self.scenario.in_force(&source, &settings);
        // Each rival reads the traces again, and they may be long.
        drop(settings);
        for &scheme in &self.compare {
            let (mut source, settings) = self.open(&self.scenario.rival(scheme))?;
            let stills = runs[0].stills.as_ref().map(Stills::alike);
            let watchers = Watchers { stills, ..Watchers::new(&source, of_rivals) };
            runs.push(watchers.watch(scheme, &settings, &mut source)?);
        }

        for mishap in &runs[0].outcome.unmet_mishaps {
            notice(format_args!("no packet {} was sent, so nothing happened to it", mishap.packet));
        }
        record::write(log, &runs, words, in_force)?;
        if let Some(mut report) = report {
            write!(report, "{}", simulation_page(source.name(), &command_line(words), &runs)?)?;
            report.commit()?;
        }
        if let Some(folder) = &self.charts {
            save_charts(&simulation_charts(&runs), folder)?;
        }
        Ok(runs)
    }

    fn open(&self, scenario: &Scenario) -> Result<(Source, Settings)> {
        let source = scenario.source()?;
        let settings =
            scenario.settings(source.syntax(), source.frame_rate(), self.threads.get())?;
        Ok((source, settings))
    }
}
