//! The flags that place the two ends of a live session.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Result, ensure};
use rescu::{Cascade, Content, ReceiverConfig, Sender};
use rescu_channel::ChannelConfig;
use rescu_media::flags::Usage;
use rescu_media::flags::values::{self, LONGEST_PLAYOUT_DELAY};

use super::recovery::{PlayoutArgs, parse_cascade};
use crate::live::{Caller, Listener, Ports, parse_address, random_seed};

/// Where a sender's packets go.
#[derive(Clone, Debug, clap::Args)]
pub struct DestinationArgs {
    /// A receiver; a port alone is on loopback. May be repeated
    #[arg(long, value_name = "HOST:PORT", required = true, value_delimiter = ',', value_parser = parse_receiver)]
    to: Vec<Ports>,
    /// Send everything to that port. Only our own receivers can sort it out
    #[arg(long)]
    one_port: bool,
    /// Send from this address, and take RTCP there from any port of a receiver's host
    #[arg(long, value_name = "HOST:PORT", value_parser = parse_address)]
    bind: Option<SocketAddr>,
}

impl DestinationArgs {
    /// The receivers, unless they are too many or overlap.
    pub fn receivers(&self) -> Result<Vec<Ports>> {
        let to: Vec<_> = self.to.iter().map(|ports| ports.as_one(self.one_port)).collect();
        let count = to.len();
        ensure!(
            count <= Sender::MAX_RECEIVERS,
            Usage(format!("{count} receivers are more than {}", Sender::MAX_RECEIVERS))
        );
        for (place, one) in to.iter().enumerate() {
            let overlaps = |other: &&Ports| one.contains(other.rtp()) || one.contains(other.side());
            if let Some(other) = to[..place].iter().find(overlaps) {
                let cause = format!("{other} and {one} overlap: a receiver takes three ports");
                return Err(Usage(cause).into());
            }
        }
        Ok(to)
    }

    /// Opens the sockets for `sender`.
    pub fn call<C: Content>(
        &self,
        sender: Sender<C>,
        channel: &ChannelConfig,
    ) -> Result<Caller<C>> {
        Caller::new(sender, &self.receivers()?, self.bind, channel)
    }
}

/// Where a receiver listens, and for how long.
#[derive(Clone, Debug, clap::Args)]
pub struct ListeningArgs {
    /// Where to listen. A port alone is on loopback, 0.0.0.0:PORT or [::]:PORT on every network,
    /// and port 0 is any that is free
    #[arg(long, value_name = "HOST:PORT", default_value = "5004", value_parser = parse_ports)]
    listen: Ports,
    /// Listen on that port alone, for `send --one-port`
    #[arg(long)]
    one_port: bool,
    /// Stop when nothing has come from a sender for this long
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    pub timeout: Option<Duration>,
    /// After a sender's goodbye, wait for the next sender
    #[arg(long)]
    pub stay: bool,
}

impl ListeningArgs {
    /// Opens the sockets.
    pub fn bind(&self, channel: &ChannelConfig) -> Result<Listener> {
        Listener::bind(self.listen.as_one(self.one_port), channel)
    }
}

/// What a live receiver decides for itself.
#[derive(Clone, Debug, clap::Args)]
pub struct ReceivingArgs {
    /// When and how pictures are shown.
    #[command(flatten)]
    pub playout: PlayoutArgs,
    /// Keep the last C periodic pictures repairable [default: what the sender asks for, else 8]
    #[arg(long, value_name = "C", value_parser = parse_cascade, help_heading = "Recovery")]
    cascade: Option<Cascade>,
}

impl ReceivingArgs {
    /// The settings of a live receiver of stored MPEG.
    pub fn stored_config(&self) -> Result<ReceiverConfig> {
        ensure!(
            self.cascade.is_none(),
            Usage("--cascade needs our own decoder, which MPEG bypasses".into())
        );
        Ok(self.playout.stored_config()?.with_seed(random_seed()))
    }

    /// The settings of a live receiver.
    pub fn config(&self) -> Result<ReceiverConfig> {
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
}

fn parse_ports(text: &str) -> Result<Ports> {
    Ports::new(parse_address(text)?)
}

fn parse_receiver(text: &str) -> Result<Ports> {
    let ports = parse_ports(text)?;
    let rtp = ports.rtp();
    ensure!(
        rtp.port() != 0 && !rtp.ip().is_unspecified(),
        "{rtp} names no receiver: give its own address and port"
    );
    Ok(ports)
}
