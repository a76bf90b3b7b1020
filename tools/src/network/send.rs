//! `rescu send`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use rescu::Sender;
use rescu_media::flags::{CodingArgs, InputArgs, LogArgs, Threads, Usage};
use rescu_media::output::{FrameLog, Output, print_summary, refuse_overwrite};
use rescu_media::video::{Sink, Source};
use rescu_net::flags::{ChannelArgs, DestinationArgs, RecoveryArgs};
use rescu_net::live::{
    Description, Pace, Payload, Pictures, Sent, SentRow, Spool, broadcast, random_seed,
};

use super::PICTURE_BACKLOG;
use crate::interrupt;

pub(super) const EXAMPLES: &str = "\
Examples:
  rescu send demo --to 5004 --bitrate 384 --loss 10% --rtt 200
  ffmpeg -i /dev/video0 -pix_fmt yuv420p -f yuv4mpegpipe - |
      rescu send - --camera --to 192.0.2.7:5004";

/// The arguments of `send`.
#[derive(clap::Args)]
pub struct SendArgs {
    #[command(flatten)]
    destinations: DestinationArgs,
    /// The input is live: skip pictures when it runs ahead, so that no delay builds up
    #[arg(long)]
    camera: bool,
    /// Describe the first receiver's stream for FFmpeg, GStreamer or VLC
    #[arg(long, value_name = "FILE")]
    sdp: Option<PathBuf>,
    /// Write the SDP file and send nothing, so that a player can start first
    #[arg(long, requires = "sdp")]
    sdp_only: bool,
    /// Write the pictures as a receiver shows them when nothing is lost
    #[arg(long, value_name = "FILE")]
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
}

impl SendArgs {
    pub(super) fn run(self) -> Result<()> {
        let outputs = [&self.sdp, &self.recon];
        let outputs = || outputs.into_iter().flatten().chain(self.log.paths());
        refuse_overwrite(self.channel.files().chain([self.input.path()]), outputs())?;
        let receivers = self.destinations.receivers()?;
        let channel = self.channel.config(Duration::ZERO)?;
        let source = self.input.open_endless()?;
        let (syntax, frame_rate) = (source.syntax(), source.frame_rate());
        let encoder = self.coding.config(syntax, frame_rate, self.threads.get())?;
        let config = self.recovery.config(encoder).with_seed(random_seed());
        let sender = Sender::new(config).map_err(|error| Usage(error.to_string()))?;
        if let Some(path) = &self.sdp {
            let description = Description {
                ports: receivers[0],
                payload_type: sender.payload_type(),
                payload: Payload::of(syntax.codec()),
                pictures: Some(Pictures::ours(syntax, frame_rate)),
            };
            Output::save(path, description.to_string())?;
        }
        if self.sdp_only {
            return Ok(());
        }

        let caller = self.destinations.call(sender, &channel)?;
        let pace = if self.camera { Pace::Steady } else { Pace::EveryPicture };
        let mut log = self.start_log(&source)?;
        let totals = broadcast(caller, source, pace, &mut log, interrupt::stop_gracefully());
        let (recon, log) = log.finish()?;
        let totals = totals?;
        recon.map(Sink::finish).transpose()?;
        log.finish(&totals)?;
        print_summary(totals, outputs())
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
