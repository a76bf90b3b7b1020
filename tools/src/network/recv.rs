//! `rescu recv`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use rescu::{Cascade, FrameRate, ReceiverConfig};
use rescu_media::flags::values::LONGEST_PLAYOUT_DELAY;
use rescu_media::flags::{LogArgs, Threads, Usage, values};
use rescu_media::output::{Output, notice, print_summary, refuse_overwrite};
use rescu_media::sequence::is_sequence;
use rescu_media::video::Sink;
use rescu_net::capture::Writer;
use rescu_net::flags::{ChannelArgs, PlayoutArgs, parse_cascade};
use rescu_net::live::{
    Datagram, Ending, Listener, Player, Ports, Recording, Showing, Spool, Yardstick, random_seed,
};

use super::{PICTURE_BACKLOG, parse_ports};
use crate::interrupt;

pub(super) const EXAMPLES: &str = "\
Examples:
  rescu recv --listen 5004 -o - | ffplay -vf setpts=0 -
  rescu recv --listen 5004 -o shown.y4m --pcap call.pcap --reference demo";

/// How many datagrams wait for a capture file that blocks.
const PACKET_BACKLOG: usize = 2048;

/// The arguments of `recv`.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("destination").required(true))]
pub struct RecvArgs {
    /// Where to listen. A port alone is on loopback, 0.0.0.0:PORT or [::]:PORT on every network,
    /// and port 0 is any that is free
    #[arg(long, value_name = "HOST:PORT", default_value = "5004", value_parser = parse_ports)]
    listen: Ports,
    /// Listen on that port alone, for `send --one-port`
    #[arg(long)]
    one_port: bool,
    /// The pictures: .y4m, .yuv, a%04d.png, or - for Y4M on standard output
    #[arg(short, long, value_name = "OUT", group = "destination")]
    output: Option<PathBuf>,
    /// Play everything and write no pictures
    #[arg(long, group = "destination")]
    null: bool,
    /// Stop after N pictures
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Stop when nothing has come from a sender for this long
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// After a sender's goodbye, wait for the next sender
    #[arg(long)]
    stay: bool,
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
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    playout: PlayoutArgs,
    /// Keep the last C periodic pictures repairable [default: what the sender asks for, else 8]
    #[arg(long, value_name = "C", value_parser = parse_cascade, help_heading = "Recovery")]
    cascade: Option<Cascade>,
    #[command(flatten)]
    channel: ChannelArgs,
}

impl RecvArgs {
    pub(super) fn run(self) -> Result<()> {
        let outputs = [&self.output, &self.pcap];
        let outputs = || outputs.into_iter().flatten().chain(self.log.paths());
        let inputs = self.channel.files().chain(self.reference.as_deref());
        refuse_overwrite(inputs, outputs())?;
        self.output.as_deref().map(check_output).transpose()?;
        let config = self.config()?;
        let listener = Listener::bind(
            self.listen.as_one(self.one_port),
            &self.channel.config(Duration::ZERO)?,
        )?;
        let ports = listener.ports();
        let writer = self.pcap.as_deref().map(|path| Writer::create(path, ports));
        let writer = writer.transpose()?;
        let mut pictures = self.start_recording()?;
        let mut capture = writer.map(start_capture);

        let ending =
            Ending { timeout: self.timeout, stay: self.stay, stop: interrupt::stop_gracefully() };
        notice(format_args!("listening on {ports}"));
        let tap = |time, datagram: &Datagram| {
            if let Some(capture) = &mut capture {
                capture.offer((time, datagram.clone()));
            }
        };
        let mut player = Player::new(config);
        let totals = listener.run(&mut player, &mut pictures, tap, ending);
        // One output's failure does not cost the other.
        let captured = capture.map(Spool::finish).transpose();
        let (recording, totals) = (pictures.finish()?, totals?);
        if totals.pictures() > 0 {
            print_summary(recording.finish(totals)?, outputs())?;
        }
        match (player.refusal(), totals.pictures(), totals.packets()) {
            (Some(cause), 0, _) => bail!("cannot play what arrives at {ports}: {cause}"),
            (Some(cause), ..) => bail!("some pictures are missing: {cause}"),
            (None, 0, 0) => bail!("nothing arrived at {ports}"),
            (None, 0, packets) => {
                bail!("{packets} packets arrived at {ports}, but no H.261 or H.263 picture")
            }
            _ => {}
        }
        captured.map(drop)
    }

    fn config(&self) -> Result<ReceiverConfig> {
        let delay = self.playout.playout_delay;
        ensure!(
            delay <= LONGEST_PLAYOUT_DELAY,
            Usage(format!(
                "playout delay {} is outside 0..={} ms",
                delay.as_millis(),
                LONGEST_PLAYOUT_DELAY.as_millis()
            ))
        );
        let config = self.playout.config().with_playout_delay(delay);
        let config = config.with_seed(random_seed());
        Ok(self.cascade.into_iter().fold(config, ReceiverConfig::with_cascade))
    }

    fn start_recording(&self) -> Result<Spool<Showing, Recording>> {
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
        Ok(spool.of("pictures"))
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
