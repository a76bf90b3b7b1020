//! `rescu simulate`.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use rescu::Scheme;
use rescu_media::flags::{LogArgs, Threads, Usage};
use rescu_media::mpeg::{Programme, Recipe, can_decode, measured_size, takes_stream};
use rescu_media::output::{Output, is_standard_stream, notice, print_summary, refuse_overwrite};
use rescu_media::video::{Memory, Sink, Source};
use rescu_net::capture::SimulatedWire;
use rescu_net::events::EventLog;
use rescu_net::flags::scheme_parser;
use serde_json::Value;

use super::record::{self, command_line};
use super::scenario::Scenario;
use super::watchers::Watchers;
use crate::report::{Comparison, Run, Stills, save_charts, simulation_charts, simulation_page};
use crate::simulate::{self, Observer, Settings, stored};
use crate::sweep::Flags;

/// The arguments of `simulate`.
#[derive(clap::Args)]
pub struct SimulateArgs {
    /// Write the video as it was shown: .y4m, .yuv or a%04d.png. With --as-coded, .m1v, .m2v or -
    /// gets the pictures that can be played, as they are coded
    #[arg(short, long, value_name = "SHOWN")]
    output: Option<PathBuf>,
    #[command(flatten)]
    log: LogArgs,
    /// Write the packets as a capture at the receiver, for Wireshark or `rescu decode`
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Write each packet's fate and each repair as JSON lines
    #[arg(long, value_name = "FILE", conflicts_with = "as_coded")]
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

/// The runs of one input, the subject's first.
struct Performance {
    name: String,
    /// The values that the program chose for flags that may not have been given.
    in_force: Vec<(&'static str, Value)>,
    runs: Vec<Run>,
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
        let stored = self.scenario.stored()?;
        let is_stream = |path: &&PathBuf| stored.is_some() && takes_stream(path);
        self.output.iter().filter(|it| !is_stream(it)).try_for_each(|it| Sink::check_name(it))?;
        refuse_overwrite(self.scenario.files(), self.outputs())?;
        ensure!(
            self.compare.is_empty() || !is_standard_stream(self.scenario.clip()),
            Usage("--compare reads the input again, so it cannot be standard input".into())
        );
        let log = self.log.create()?;
        let report = self.report.as_deref().map(Output::create).transpose()?;
        let Performance { name, in_force, runs } = match stored {
            Some((recipe, settings)) => self.carry(recipe, &settings, of_subject, of_rivals)?,
            None => self.encode(of_subject, of_rivals)?,
        };

        for mishap in &runs[0].outcome.unmet_mishaps {
            notice(format_args!("no packet {} was sent, so nothing happened to it", mishap.packet));
        }
        record::write(log, &runs, words, in_force)?;
        if let Some(mut report) = report {
            write!(report, "{}", simulation_page(&name, &command_line(words), &runs)?)?;
            report.commit()?;
        }
        if let Some(folder) = &self.charts {
            save_charts(&simulation_charts(&runs), folder)?;
        }
        Ok(runs)
    }

    /// The subject's outputs, but for its pictures.
    fn watchers<'a>(
        &self,
        length: Option<u64>,
        guest: &'a mut dyn Observer,
    ) -> Result<Watchers<'a>> {
        let stills = |_| Stills::new(self.report_around, self.compare.len());
        Ok(Watchers {
            wire: self.pcap.as_deref().map(SimulatedWire::create).transpose()?,
            events: self.events.as_deref().map(EventLog::create).transpose()?,
            stills: self.report.as_ref().map(stills),
            ..Watchers::new(length, guest)
        })
    }

    /// The runs of a source that our own encoder codes.
    fn encode(
        &self,
        of_subject: &mut dyn Observer,
        of_rivals: &mut dyn Observer,
    ) -> Result<Performance> {
        let (mut source, settings) = self.open(&self.scenario)?;
        let (size, frame_rate) = (source.size(), source.frame_rate());
        let video = self.output.as_ref().map(|path| Sink::create(path, size, frame_rate));
        let watchers = Watchers {
            video: video.transpose()?,
            ..self.watchers(source.length_hint(), of_subject)?
        };
        let mut runs = vec![
            watchers
                .watch(self.scenario.scheme(), |it| simulate::run(&settings, &mut source, it))?,
        ];
        let in_force = self.scenario.in_force(&source, &settings);
        // Each rival reads the traces again, and they may be long.
        drop(settings);
        for &scheme in &self.compare {
            let (mut source, settings) = self.open(&self.scenario.rival(scheme))?;
            let stills = runs[0].stills.as_ref().map(Stills::alike);
            let watchers = Watchers { stills, ..Watchers::new(source.length_hint(), of_rivals) };
            runs.push(watchers.watch(scheme, |it| simulate::run(&settings, &mut source, it))?);
        }
        Ok(Performance { name: source.name().to_owned(), in_force, runs })
    }

    /// The runs of a stream that is carried as it is coded.
    fn carry(
        &self,
        recipe: Recipe,
        settings: &stored::Settings,
        of_subject: &mut dyn Observer,
        of_rivals: &mut dyn Observer,
    ) -> Result<Performance> {
        let rival = |&scheme: &Scheme| self.scenario.rival(scheme).stored().transpose();
        let rivals: Vec<_> = self.compare.iter().filter_map(rival).collect::<Result<_>>()?;
        let stream = self.output.as_deref().filter(|path| takes_stream(path));
        let video = self.output.as_deref().filter(|_| stream.is_none());
        let shows =
            [video, self.report.as_deref(), self.charts.as_deref(), recipe.reference.as_deref()];
        ensure!(
            shows.iter().all(Option::is_none) || can_decode(),
            "--report, --charts, --reference and an output of pictures need ffmpeg to decode MPEG, \
             and it is not on the PATH"
        );
        let mut programme = Programme::open(recipe)?;
        let create =
            |path| Sink::create(path, measured_size(programme.size())?, programme.frame_rate());
        let mut watchers = Watchers {
            video: video.map(create).transpose()?,
            stream: stream.map(Output::create).transpose()?,
            ..self.watchers(None, of_subject)?
        };
        watchers.stills = watchers.stills.map(Stills::without_cascades);
        let mut runs = vec![
            watchers
                .watch(self.scenario.scheme(), |it| stored::run(settings, &mut programme, it))?,
        ];
        for (&scheme, (_, settings)) in self.compare.iter().zip(rivals) {
            programme.rewind()?;
            let stills = runs[0].stills.as_ref().map(Stills::alike);
            let watchers = Watchers { stills, ..Watchers::new(None, of_rivals) };
            runs.push(watchers.watch(scheme, |it| stored::run(&settings, &mut programme, it))?);
        }
        let in_force = self.scenario.on_the_path(&settings.channel);
        Ok(Performance { name: programme.name(), in_force, runs })
    }

    fn open(&self, scenario: &Scenario) -> Result<(Source, Settings)> {
        let source = scenario.source()?;
        let settings =
            scenario.settings(source.syntax(), source.frame_rate(), self.threads.get())?;
        Ok((source, settings))
    }
}
