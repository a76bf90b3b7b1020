//! The loop of `rescu send`, on a thread that takes its pictures from a pipeline.

use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, anyhow};
use rescu::{Bitrate, Codec, FrameRate, Picture, Rate, Sender};
use rescu_codec::Syntax;
use rescu_media::flags::{CodingArgs, Threads};
use rescu_net::flags::{ChannelArgs, DestinationArgs, RecoveryArgs};
use rescu_net::live::{SendTotals, Studio, Waker, random_seed};

use crate::handover::Handover;
use crate::lock;

/// The flags of `rescu send` that do not concern its files.
#[derive(clap::Args)]
pub struct Flags {
    #[arg(long)]
    pub codec: Codec,
    #[command(flatten)]
    destinations: DestinationArgs,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    recovery: RecoveryArgs,
    #[command(flatten)]
    channel: ChannelArgs,
}

impl Flags {
    /// Finds what is wrong with them, whatever the pictures.
    pub fn check(&self) -> Result<()> {
        self.destinations.receivers()?;
        self.channel.config(Duration::ZERO).map(drop)
    }
}

/// A picture from the pipeline.
pub struct Shot {
    pub picture: Picture,
    /// Its running time.
    pub captured: Option<Duration>,
    pub frame_rate: FrameRate,
    /// The `bitrate` property, if it is set.
    pub bitrate: Option<Bitrate>,
}

/// What the element and its session both reach.
pub struct Shared {
    pub shots: Handover<Shot>,
    pub totals: Mutex<SendTotals>,
}

impl Default for Shared {
    fn default() -> Self {
        Self { shots: Handover::new(1), totals: Mutex::default() }
    }
}

pub struct Session {
    shared: Arc<Shared>,
    waker: Waker,
    thread: JoinHandle<Result<SendTotals>>,
}

impl Session {
    /// Opens the sockets, for pictures like `first`.
    pub fn start(flags: &Flags, first: &Shot, shared: Arc<Shared>) -> Result<Self> {
        let (frame_rate, syntax) =
            (first.frame_rate, Syntax::new(flags.codec, first.picture.size())?);
        let encoder = flags.coding.config(syntax, frame_rate, flags.threads.get())?;
        let otherwise = flags
            .coding
            .bitrate
            .map_or(Rate::Quant(flags.coding.quant.unwrap_or_default()), Rate::Average);
        let rate = first.bitrate.map_or(otherwise, Rate::Average);
        let sender =
            Sender::new(flags.recovery.config(encoder.with_rate(rate))?.with_seed(random_seed()))?;
        let caller = flags.destinations.call(sender, &flags.channel.config(Duration::ZERO)?)?;
        let waker = caller.waker()?;
        let mut feed = Feed { shared: shared.clone(), frame_rate, rate, otherwise };
        shared.shots.clear();
        shared.shots.set_closed(false);
        let thread = thread::Builder::new().name("rescusink".into()).spawn(move || {
            let shared = feed.shared.clone();
            let _closing = shared.shots.closing();
            caller.run(&mut feed, frame_rate.interval())
        })?;
        Ok(Self { shared, waker, thread })
    }

    pub fn send(&self, shot: Shot) {
        self.shared.shots.offer(shot);
        // A waking that fails costs one short wait.
        let _ = self.waker.wake();
    }

    /// Sends what is left, and says goodbye.
    pub fn finish(self) -> Result<()> {
        self.shared.shots.set_closed(true);
        let _ = self.waker.wake();
        let totals = self.thread.join().map_err(|_| anyhow!("the sender failed"))??;
        *lock(&self.shared.totals) = totals;
        Ok(())
    }
}

struct Feed {
    shared: Arc<Shared>,
    frame_rate: FrameRate,
    rate: Rate,
    /// The rate while the property is not set.
    otherwise: Rate,
}

impl Feed {
    fn prepare(&mut self, sender: &mut Sender, shot: &Shot) -> Result<()> {
        let rate = shot.bitrate.map_or(self.otherwise, Rate::Average);
        if std::mem::replace(&mut self.rate, rate) != rate {
            sender.set_rate(rate);
        }
        if std::mem::replace(&mut self.frame_rate, shot.frame_rate) != shot.frame_rate {
            sender.set_frame_rate(shot.frame_rate);
        }
        Ok(sender.set_size(shot.picture.size())?)
    }
}

impl Studio for Feed {
    fn poll(
        &mut self,
        now: Duration,
        sender: &mut Sender,
    ) -> Poll<Option<Result<(Duration, Picture)>>> {
        self.shared.shots.poll().map(|shot| {
            let shot = shot?;
            Some(self.prepare(sender, &shot).map(|()| (shot.captured.unwrap_or(now), shot.picture)))
        })
    }

    fn progress(&mut self, _: Duration, totals: &SendTotals) {
        lock(&self.shared.totals).clone_from(totals);
    }
}
