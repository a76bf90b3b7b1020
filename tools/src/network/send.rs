//! `rescu send`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use rescu::plan::Gop;
use rescu::{Sender, SentPicture};
use rescu_channel::ChannelConfig;
use rescu_media::flags::{CodingArgs, InputArgs, LogArgs, Threads, Usage};
use rescu_media::mpeg::Programme;
use rescu_media::output::{FrameLog, Output, print_summary, refuse_overwrite};
use rescu_media::video::{Sink, Source};
use rescu_net::flags::{ChannelArgs, DestinationArgs, RecoveryArgs, StoredArgs};
use rescu_net::live::{
    Description, Pace, Payload, Pictures, Ports, Sent, SentRow, Spool, broadcast, random_seed,
    rerun,
};

use super::PICTURE_BACKLOG;
use crate::interrupt;

pub(super) const EXAMPLES: &str = "\
Examples:
  rescu send demo --to 5004 --bitrate 384 --loss 10% --rtt 200
  rescu send film.mpg --as-coded --scheme armor --to 5004
  ffmpeg -i /dev/video0 -pix_fmt yuv420p -f yuv4mpegpipe - |
      rescu send - --camera --to 192.0.2.7:5004";

/// The arguments of `send`.
#[derive(clap::Args)]
pub struct SendArgs {
    #[command(flatten)]
    destinations: DestinationArgs,
    /// The input is live: skip pictures when it runs ahead, so that no delay builds up
    #[arg(long, conflicts_with = "as_coded")]
    camera: bool,
    /// Describe the first receiver's stream for FFmpeg, GStreamer or VLC
    #[arg(long, value_name = "FILE")]
    sdp: Option<PathBuf>,
    /// Write the SDP file and send nothing, so that a player can start first
    #[arg(long, requires = "sdp")]
    sdp_only: bool,
    /// Write the pictures as a receiver shows them when nothing is lost
    #[arg(long, value_name = "FILE", conflicts_with = "as_coded")]
    recon: Option<PathBuf>,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    recovery: RecoveryArgs,
    #[command(flatten)]
    channel: ChannelArgs,
    #[command(flatten)]
    stored: StoredArgs,
}

impl SendArgs {
    pub(super) fn run(self) -> Result<()> {
        let inputs = self.channel.files().chain(self.stored.files()).chain([self.input.path()]);
        refuse_overwrite(inputs, self.outputs())?;
        let (ports, channel) =
            (self.destinations.receivers()?[0], self.channel.config(Duration::ZERO)?);
        if self.stored.as_coded {
            self.send_stored(ports, &channel)
        } else {
            self.send(ports, &channel)
        }
    }

    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.sdp, &self.recon].into_iter().flatten().chain(self.log.paths())
    }

    fn describe(&self, description: Description) -> Result<()> {
        self.sdp.iter().try_for_each(|path| Output::save(path, description.to_string()))
    }

    fn send_stored(&self, ports: Ports, channel: &ChannelConfig) -> Result<()> {
        let config = self.stored.config(&self.coding, &self.recovery)?;
        let sender = Sender::stored(config.with_seed(random_seed()))?;
        let programme =
            Programme::open(self.stored.recipe(&self.input, &self.coding, &self.recovery))?;
        let payload_type = sender.payload_type();
        self.describe(Description {
            ports,
            payload_type,
            payload: Payload::Rfc2250,
            pictures: None,
        })?;
        if self.sdp_only {
            return Ok(());
        }

        let caller = self.destinations.call(sender, channel)?;
        let mut log = self.log.create()?;
        let mut log = Spool::<SentPicture, _>::start(2 * Gop::MAX_LENGTH, move |mut pictures| {
            pictures.try_for_each(|sent| log.add(&SentRow::new(&sent))).map(|()| log)
        })
        .of("pictures");
        let totals = rerun(caller, programme, &mut log, interrupt::stop_gracefully());
        let (log, totals) = (log.finish()?, totals?);
        log.finish(&totals)?;
        print_summary(totals, self.outputs())
    }

    fn send(&self, ports: Ports, channel: &ChannelConfig) -> Result<()> {
        let source = self.input.open_endless()?;
        let (syntax, frame_rate) = (source.syntax(), source.frame_rate());
        let encoder = self.coding.config(syntax, frame_rate, self.threads.get())?;
        let config = self.recovery.config(encoder)?.with_seed(random_seed());
        let sender = Sender::new(config).map_err(|error| Usage(error.to_string()))?;
        self.describe(Description {
            ports,
            payload_type: sender.payload_type(),
            payload: Payload::of(syntax.codec()),
            pictures: Some(Pictures::ours(syntax, frame_rate)),
        })?;
        if self.sdp_only {
            return Ok(());
        }

        let caller = self.destinations.call(sender, channel)?;
        let pace = if self.camera { Pace::Steady } else { Pace::EveryPicture };
        let mut log = self.start_log(&source)?;
        let totals = broadcast(caller, source, pace, &mut log, interrupt::stop_gracefully());
        let (recon, log) = log.finish()?;
        let totals = totals?;
        recon.map(Sink::finish).transpose()?;
        log.finish(&totals)?;
        print_summary(totals, self.outputs())
    }

    fn start_log(&self, source: &Source) -> Result<Spool<Sent, (Option<Sink>, FrameLog)>> {
        let mut log = self.log.create()?;
        let create = |path| Sink::create(path, source.size(), source.frame_rate());
        let mut recon = self.recon.as_deref().map(create).transpose()?;
        let spool = Spool::<Sent, _>::start(PICTURE_BACKLOG, move |pictures| {
            for sent in pictures {
                if let Some(recon) = &mut recon {
                    recon.write(&sent.reconstruction)?;
                }
                log.add(&SentRow::new(&sent.report))?;
            }
            Ok((recon, log))
        });
        Ok(spool.of("pictures"))
    }
}
