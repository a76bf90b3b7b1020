//! The loop of `rescu recv`, on a thread that gives its pictures to a pipeline.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use rescu_net::flags::{ChannelArgs, ListeningArgs, ReceivingArgs};
use rescu_net::live::{Audience, Ending, Player, ReceiveTotals, Showing};

use crate::handover::Handover;
use crate::lock;

/// How many pictures wait for a pipeline that blocks.
pub const BACKLOG: u32 = 128;

/// The flags of `rescu recv` that do not concern its files.
#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    listening: ListeningArgs,
    #[command(flatten)]
    receiving: ReceivingArgs,
    #[command(flatten)]
    channel: ChannelArgs,
}

/// What the element and its session both reach.
pub struct Shared {
    /// Each with the moment at which it was to be shown.
    pub pictures: Handover<(Instant, Showing)>,
    pub totals: Mutex<ReceiveTotals>,
    /// The pictures that the backlog had no room for.
    pub overflow: AtomicU64,
    stop: AtomicBool,
}

impl Default for Shared {
    fn default() -> Self {
        Self {
            pictures: Handover::new(BACKLOG as usize),
            totals: Mutex::default(),
            overflow: AtomicU64::new(0),
            stop: AtomicBool::new(false),
        }
    }
}

pub struct Session {
    /// The first of the ports that it got.
    pub port: u16,
    shared: Arc<Shared>,
    thread: JoinHandle<Result<()>>,
}

impl Session {
    pub fn start(flags: &Flags, shared: Arc<Shared>) -> Result<Self> {
        let mut player = Player::new(flags.receiving.config()?);
        let listener = flags.listening.bind(&flags.channel.config(Duration::ZERO)?)?;
        let (ports, ListeningArgs { timeout, stay, .. }) =
            (listener.ports(), flags.listening.clone());
        shared.pictures.clear();
        shared.pictures.set_closed(false);
        shared.stop.store(false, Ordering::SeqCst);
        shared.overflow.store(0, Ordering::SeqCst);
        *lock(&shared.totals) = ReceiveTotals::default();
        let own = shared.clone();
        let thread = thread::Builder::new().name("rescusrc".into()).spawn(move || {
            let _closing = own.pictures.closing();
            let totals =
                listener.run(&mut player, &mut &*own, Ending { timeout, stay, stop: &own.stop })?;
            *lock(&own.totals) = totals;
            player.verdict(ports)
        })?;
        Ok(Self { port: ports.rtp().port(), shared, thread })
    }

    /// Closes the sockets, and tells whether what arrived could be played.
    pub fn finish(self) -> Result<()> {
        self.shared.stop.store(true, Ordering::SeqCst);
        self.thread.join().map_err(|_| anyhow!("the receiver failed"))?
    }
}

impl Audience for &Shared {
    fn show(&mut self, due: Instant, showing: Showing) {
        let overflows = self.pictures.offer((due, showing));
        self.overflow.fetch_add(overflows.into(), Ordering::SeqCst);
    }

    fn progress(&mut self, _: Duration, totals: &ReceiveTotals, _: Duration) {
        *lock(&self.totals) = *totals;
    }
}
