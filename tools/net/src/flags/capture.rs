//! What `decode` and `inspect` do with a capture.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rescu_media::coded::{CodedInput, Faults, is_capture};
use rescu_media::flags::{Usage, values};
use rescu_media::output::{FrameLog, Output, notice};

use crate::capture::{Event, Listing, Playback, Row, Timing, play};
use crate::events::EventLog;
use crate::live::{ReceiveTotals, Showing};

/// How to play a pcap or pcapng file.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Captures")]
pub struct CaptureArgs {
    /// Replay the arrival times, and give what a live receiver would have shown at each picture
    /// time. Otherwise a packet counts even if it came late
    #[arg(long)]
    replay: bool,
    /// The sender to play, as in 0x1a2b3c4d [default: the first that sends H.261 or H.263]
    #[arg(long, value_name = "SSRC", value_parser = parse_ssrc)]
    ssrc: Option<u32>,
    /// Show every picture of the replay this much later
    #[arg(long, value_name = "MS", requires = "replay", value_parser = values::playout_delay)]
    playout_delay: Option<Duration>,
}

fn parse_ssrc(text: &str) -> Result<u32> {
    let number = match text.to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    number.context("give a 32-bit number, as in 0x1a2b3c4d")
}

impl CaptureArgs {
    /// Whether `input` is a capture. If it is not, these flags are a mistake.
    pub fn apply_to(&self, input: &CodedInput) -> Result<bool> {
        let applies = is_capture(input.head());
        ensure!(
            applies || !(self.replay || self.ssrc.is_some()),
            Usage(format!("--replay and --ssrc are for captures, and {} is not one", input.name()))
        );
        Ok(applies)
    }

    fn playback(&self, events: bool) -> Playback {
        let replay = Timing::Replay(self.playout_delay.unwrap_or_default());
        Playback {
            ssrc: self.ssrc,
            events,
            post_filter: false,
            timing: if self.replay { replay } else { Timing::Patient },
        }
    }

    /// Whether every picture time is to have a picture, as at a live receiver.
    pub fn is_replay(&self) -> bool {
        self.replay
    }

    /// Gives `show` each new picture.
    pub fn decode(
        &self,
        input: CodedInput,
        post_filter: bool,
        mut show: impl FnMut(&Showing) -> Result<()>,
    ) -> Result<Faults> {
        let (totals, faults) =
            play(input, Playback { post_filter, ..self.playback(false) }, |event| match event {
                Event::Picture(showing) => show(&showing),
                Event::Packet(..) | Event::Receiver(_) => Ok(()),
            })?;
        if let damaged @ 1.. = totals.damaged_pictures() {
            notice(format_args!(
                "missing packets show in {damaged} of {} pictures",
                totals.pictures()
            ));
        }
        Ok(faults)
    }

    /// Writes a row for each picture to `table` and to `log`, and a line for each event.
    pub fn list(
        &self,
        input: CodedInput,
        mut table: Option<Output>,
        log: &mut FrameLog,
        mut events: Option<&mut EventLog>,
    ) -> Result<(ReceiveTotals, Faults)> {
        let (mut listing, mut heading) = (Listing::default(), Some(Row::HEADING));
        let outcome = play(input, self.playback(events.is_some()), |event| match event {
            Event::Packet(info, bytes) => {
                listing.packet(info, bytes);
                Ok(())
            }
            Event::Receiver(event) => {
                events.iter_mut().try_for_each(|log| log.add_received(&event))
            }
            Event::Picture(showing) => {
                let row = listing.picture(&showing);
                if let Some(table) = &mut table {
                    if let Some(heading) = heading.take() {
                        writeln!(table, "{heading}")?;
                    }
                    writeln!(table, "{row}")?;
                }
                log.add(&row)
            }
        })?;
        table.map(Output::commit).transpose()?;
        Ok(outcome)
    }
}
