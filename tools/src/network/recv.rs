//! `rescu recv`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use rescu::{Event, FrameRate, Playable};
use rescu_media::flags::{LogArgs, Threads, Usage};
use rescu_media::mpeg::{can_decode, is_stream_name, takes_stream};
use rescu_media::output::{Output, notice, print_summary, refuse_overwrite};
use rescu_media::sequence::is_sequence;
use rescu_media::video::Sink;
use rescu_net::capture::Writer;
use rescu_net::events::EventLog;
use rescu_net::flags::{ChannelArgs, ListeningArgs, ReceivingArgs};
use rescu_net::live::{
    Audience, Datagram, Ending, Player, ReceiveTotals, Recording, Showing, Spool, Status, Taping,
    TapingSpool, Yardstick,
};

use super::PICTURE_BACKLOG;
use crate::interrupt;

pub(super) const EXAMPLES: &str = "\
Examples:
  rescu recv --listen 5004 -o - | ffplay -vf setpts=0 -
  rescu recv --listen 5004 -o shown.y4m --pcap call.pcap --reference demo
  rescu recv --listen 5004 --as-coded -o - | ffplay -";

/// How many datagrams, or events, wait for a file that blocks.
const PACKET_BACKLOG: usize = 2048;

/// The arguments of `recv`.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("destination").required(true))]
pub struct RecvArgs {
    #[command(flatten)]
    listening: ListeningArgs,
    /// The pictures: .y4m, .yuv, a%04d.png, or - for Y4M on standard output. A name in .m1v or .m2v
    /// implies --as-coded
    #[arg(short, long, value_name = "OUT", group = "destination")]
    output: Option<PathBuf>,
    /// Play everything and write no pictures
    #[arg(long, group = "destination")]
    null: bool,
    /// Receive MPEG from `send --as-coded`, and write the pictures that can be played as they are coded
    #[arg(long)]
    as_coded: bool,
    /// Stop after N pictures
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// The frame rate to state in Y4M output [default: the stream's]
    #[arg(long, value_name = "F")]
    fps: Option<FrameRate>,
    /// Measure PSNR against the sender's input
    #[arg(long, value_name = "IN")]
    reference: Option<PathBuf>,
    /// Crop the reference, as `send --crop` did
    #[arg(long, requires = "reference")]
    crop: bool,
    #[command(flatten)]
    log: LogArgs,
    /// Write the packets received and the feedback sent, for Wireshark or `rescu decode`
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Write each packet's fate and each repair as JSON lines
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    receiving: ReceivingArgs,
    #[command(flatten)]
    channel: ChannelArgs,
}

impl RecvArgs {
    pub(super) fn run(self) -> Result<()> {
        let outputs = [&self.output, &self.pcap, &self.events];
        let outputs = || outputs.into_iter().flatten().chain(self.log.paths());
        let inputs = self.channel.files().chain(self.reference.as_deref());
        refuse_overwrite(inputs, outputs())?;
        let is_stored = self.as_coded || self.output.as_deref().is_some_and(is_stream_name);
        let mut player = if is_stored { self.stored_player()? } else { self.player()? };
        let listener = self.listening.bind(&self.channel.config(Duration::ZERO)?)?;
        let ports = listener.ports();
        let writer = self.pcap.as_deref().map(|path| Writer::create(path, ports)).transpose()?;
        let events = self.events.as_deref().map(EventLog::create).transpose()?;
        let mut spools = Spools {
            pictures: if is_stored { self.start_taping()? } else { self.start_recording()? },
            capture: writer.map(start_capture),
            events: events.map(start_events),
            status: Status::start(),
        };

        let ListeningArgs { timeout, stay, .. } = self.listening;
        let ending = Ending { timeout, stay, stop: interrupt::stop_gracefully() };
        notice(format_args!("listening on {ports}"));
        let totals = listener.run(&mut player, &mut spools, ending);
        // One output's failure does not cost the others.
        let Spools { pictures, capture, events, status } = spools;
        let others = [
            status.finish(),
            capture.map_or(Ok(()), Spool::finish),
            events.map_or(Ok(()), Spool::finish),
        ];
        if let Some(summary) = pictures.finish(totals)? {
            print_summary(summary, outputs())?;
        }
        player.verdict(ports)?;
        others.into_iter().collect()
    }

    fn player(&self) -> Result<Player> {
        self.output.as_deref().map(check_output).transpose()?;
        let config = self.receiving.config()?;
        Ok(Player::new(if self.events.is_some() { config.with_events() } else { config }))
    }

    fn stored_player(&self) -> Result<Player> {
        let refusal = match self {
            _ if self.output.as_deref().is_some_and(|path| !takes_stream(path)) => {
                "MPEG goes to .m1v, .m2v or -, as it is coded"
            }
            Self { fps: Some(_), .. } | Self { events: Some(_), .. } | Self { crop: true, .. } => {
                "--fps, --events and --crop need our own decoder, which MPEG bypasses"
            }
            Self { reference: Some(_), .. } if self.listening.stay => {
                "--reference measures the MPEG of one sender, so it cannot go with --stay"
            }
            Self { reference: Some(_), .. } if !can_decode() => {
                "--reference needs ffmpeg to decode MPEG, and it is not on the PATH"
            }
            _ => return Ok(Player::stored(self.receiving.stored_config()?)),
        };
        Err(Usage(refusal.into()).into())
    }

    fn start_taping(&self) -> Result<Pictures> {
        // The reference is read after the call, when it would be too late to find it missing.
        self.reference.as_deref().map(|path| Yardstick::open(path, false)).transpose()?;
        let output = self.output.as_deref().map(Output::create).transpose()?;
        let taping = Taping::new(output, self.frames, self.reference.clone(), self.log.create()?)?;
        Ok(Pictures::Coded(TapingSpool::start(taping)))
    }

    fn start_recording(&self) -> Result<Pictures> {
        let reference = self.reference.as_deref();
        let yardstick = reference.map(|path| Yardstick::open(path, self.crop));
        let mut recording = Recording::new(
            self.output.clone(),
            self.fps,
            self.frames,
            yardstick.transpose()?,
            self.log.create()?,
        );
        let spool = Spool::start(PICTURE_BACKLOG, move |mut pictures| {
            while !recording.is_full()
                && let Some(showing) = pictures.next()
            {
                recording.add(&showing)?;
            }
            Ok(recording)
        });
        Ok(Pictures::Decoded(spool.of("pictures")))
    }
}

/// Where the pictures go.
enum Pictures {
    Decoded(Spool<Showing, Recording>),
    Coded(TapingSpool),
}

impl Pictures {
    /// Completes the outputs and gives the summary, if any picture came.
    fn finish(self, totals: Result<ReceiveTotals>) -> Result<Option<String>> {
        let totals = totals.map(|totals| Some(totals).filter(|it| it.pictures() > 0));
        match self {
            Self::Decoded(spool) => {
                let recording = spool.finish()?;
                totals?.map(|totals| Ok(recording.finish(totals)?.to_string())).transpose()
            }
            Self::Coded(spool) => {
                let taping = spool.finish()?;
                totals?.map(|totals| Ok(taping.finish(totals)?.to_string())).transpose()
            }
        }
    }
}

/// The outputs, each behind a thread of its own.
struct Spools {
    pictures: Pictures,
    capture: Option<Spool<(Duration, Datagram)>>,
    events: Option<Spool<Event>>,
    status: Status,
}

impl Audience for Spools {
    fn show(&mut self, _: Instant, showing: Showing) {
        if let Pictures::Decoded(spool) = &mut self.pictures {
            spool.offer(showing);
        }
    }

    fn show_last(&mut self, _: Instant, showing: Showing) {
        if let Pictures::Decoded(spool) = &self.pictures {
            spool.push(showing);
        }
    }

    fn pass_on(&mut self, picture: Playable) {
        if let Pictures::Coded(spool) = &mut self.pictures {
            spool.offer(picture);
        }
    }

    fn has_left(&self) -> bool {
        match &self.pictures {
            Pictures::Decoded(spool) => spool.has_stopped(),
            Pictures::Coded(spool) => spool.has_stopped(),
        }
    }

    fn datagram(&mut self, time: Duration, datagram: &Datagram) {
        if let Some(capture) = &mut self.capture {
            capture.offer((time, datagram.clone()));
        }
    }

    fn event(&mut self, event: Event) {
        if let Some(events) = &mut self.events {
            events.offer(event);
        }
    }

    fn progress(&mut self, now: Duration, totals: &ReceiveTotals, silence: Duration) {
        self.status.receiving(now, totals, silence);
    }
}

/// The output cannot be started before a picture tells its size. By then the call is on, so what
/// would stop it is found now.
fn check_output(path: &Path) -> Result<()> {
    Sink::check_name(path).map_err(|error| Usage(error.to_string()))?;
    // Opening a named pipe would end its reader's input.
    if !is_sequence(path) && (path.is_file() || path.is_dir() || !path.exists()) {
        Output::create(path)?;
    }
    Ok(())
}

fn start_capture(mut writer: Writer) -> Spool<(Duration, Datagram)> {
    let spool = Spool::start(PACKET_BACKLOG, move |packets| {
        for (time, datagram) in packets {
            writer.write(time, &datagram)?;
        }
        writer.finish()
    });
    spool.of("packets")
}

fn start_events(mut log: EventLog) -> Spool<Event> {
    let spool = Spool::start(PACKET_BACKLOG, move |events| {
        for event in events {
            log.add_received(&event)?;
        }
        log.finish()
    });
    spool.of("events")
}
