//! `rescu inspect`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rescu::Bitrate;
use rescu_media::coded::{AnnexB, CodedInput, Ending, Row, Totals};
use rescu_media::flags::{LogArgs, Salvage, Usage, parse_bitrate};
use rescu_media::output::{FrameLog, Output, is_standard_stream, print_summary, refuse_overwrite};
use rescu_net::events::EventLog;
use rescu_net::flags::CaptureArgs;

#[derive(clap::Args)]
pub struct Inspect {
    /// The stream: .h261, .h263, .rescu, a pcap or pcapng capture, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// Print the totals only
    #[arg(long)]
    summary: bool,

    #[command(flatten)]
    log: LogArgs,

    /// Write each packet's fate and each repair as JSON lines
    #[arg(long, value_name = "FILE", requires = "replay")]
    events: Option<PathBuf>,

    /// Check the stream against its codec's reference decoder (Annex B) on a line of this rate
    #[arg(long, value_name = "KBPS", value_parser = parse_bitrate)]
    annex_b: Option<Bitrate>,

    #[command(flatten)]
    salvage: Salvage,

    #[command(flatten)]
    capture: CaptureArgs,
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        refuse_overwrite([&self.input], self.outputs())?;
        let input = CodedInput::open(&self.input)?;
        let has_table = !self.summary && !self.outputs().any(is_standard_stream);
        let table = has_table.then(|| Output::create(Path::new("-"))).transpose()?;
        let log = self.log.create()?;
        if self.capture.apply_to(&input)? {
            self.list_capture(input, table, log)
        } else {
            self.list(input, table, log)
        }
    }

    fn outputs(&self) -> impl Iterator<Item = &Path> {
        self.log.paths().chain(&self.events).map(PathBuf::as_path)
    }

    fn list_capture(
        &self,
        input: CodedInput,
        table: Option<Output>,
        mut log: FrameLog,
    ) -> Result<()> {
        ensure!(
            self.annex_b.is_none(),
            Usage("--annex-b is for a stream on a circuit, not a capture".into())
        );
        let mut events = self.events.as_deref().map(EventLog::create).transpose()?;
        let (totals, faults) = self.capture.list(input, table, &mut log, events.as_mut())?;
        print_summary(totals, self.outputs())?;
        self.salvage.conclude(&faults, totals.pictures(), self.outputs(), || {
            events.map(EventLog::finish).transpose()?;
            log.finish(&totals)
        })
    }

    /// Rows go out as they are made, so that a stream of any length fits in memory.
    fn list(&self, input: CodedInput, mut table: Option<Output>, mut log: FrameLog) -> Result<()> {
        let name = input.name().to_owned();
        let mut annex_b = self.annex_b.map(|rate| AnnexB::new(rate, &name));
        let mut totals = Totals::default();

        let Ending { faults, .. } = input.decode(|decoded| {
            let row = Row::new(decoded);
            if let Some(table) = &mut table {
                if totals.pictures() == 0 {
                    writeln!(table, "{}", Row::HEADING)?;
                }
                writeln!(table, "{row}")?;
            }
            if let Some(annex_b) = &mut annex_b {
                annex_b.add(decoded);
            }
            totals.add(decoded);
            log.add(&row)
        })?;
        table.map(Output::commit).transpose()?;
        print_summary(format_args!("{totals}\n"), self.outputs())?;
        if let Some(annex_b) = annex_b {
            print_summary(format_args!("{}\n", annex_b.verdict()?), self.outputs())?;
        }
        self.salvage.conclude(&faults, totals.pictures(), self.outputs(), || log.finish(&totals))
    }
}
