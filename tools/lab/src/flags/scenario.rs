//! The flags that fix a simulation's result.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use rescu::{FrameRate, Quant, Scheme};
use rescu_channel::ChannelConfig;
use rescu_codec::Syntax;
use rescu_media::flags::{CodingArgs, InputArgs, Usage};
use rescu_media::mpeg::Recipe;
use rescu_media::video::{Memory, Source};
use rescu_net::flags::{ChannelArgs, PlayoutArgs, RecoveryArgs, StoredArgs};
use serde_json::Value;

use crate::simulate::{self, Settings, stored};
use crate::sweep::Flags;

const SCHEME: Scheme = Scheme::RescuRec;
/// The RESCU paper's.
const PACKET_SIZE: usize = 256;
const ROUND_TRIP: Duration = Duration::from_millis(100);

/// A clip, its coding, its recovery and its channel: all that an experiment file can set.
#[derive(Clone, Debug, clap::Parser)]
pub struct Scenario {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    recovery: RecoveryArgs,
    #[command(flatten)]
    playout: PlayoutArgs,
    #[command(flatten)]
    channel: ChannelArgs,
    #[command(flatten)]
    stored: StoredArgs,
}

impl Scenario {
    pub(super) fn clip(&self) -> &Path {
        self.input.path()
    }

    pub(super) fn set_pictures(&mut self, pictures: Memory) {
        self.input.set_pictures(pictures);
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        self.channel.files().chain(self.stored.files()).chain([self.clip()])
    }

    pub(super) fn scheme(&self) -> Scheme {
        self.recovery.scheme.unwrap_or(if self.stored.as_coded { Scheme::None } else { SCHEME })
    }

    /// What the flags whose defaults depend on the command or its inputs came to.
    pub(super) fn in_force(
        &self,
        source: &Source,
        settings: &Settings,
    ) -> Vec<(&'static str, Value)> {
        let mut flags = self.on_the_path(&settings.channel);
        flags.extend([
            ("format", source.size().to_string().into()),
            ("fps", source.frame_rate().to_string().into()),
            ("packet-size", PACKET_SIZE.into()),
        ]);
        flags.extend(
            self.coding.bitrate.is_none().then(|| ("quant", Quant::default().get().into())),
        );
        flags
    }

    /// Those of them that a stored stream has too.
    pub(super) fn on_the_path(&self, channel: &ChannelConfig) -> Vec<(&'static str, Value)> {
        let round_trip = channel.path.round_trip.as_nanos() as f64 / 1e6;
        vec![("scheme", self.scheme().name().into()), ("rtt", round_trip.into())]
    }

    /// The same under another scheme, with that scheme's own PTDD and parity.
    pub(super) fn rival(&self, scheme: Scheme) -> Self {
        let mut rival = self.clone();
        rival.recovery.scheme = Some(scheme);
        rival.recovery.parity = None;
        rival.coding.ptdd = None;
        rival.stored.gop = None;
        rival
    }
}

impl Flags for Scenario {
    fn check(&self) -> Result<()> {
        if self.stored.as_coded { Ok(()) } else { self.input.check_format() }
    }

    fn stored(&self) -> Result<Option<(Recipe, stored::Settings)>> {
        if !self.stored.as_coded {
            return Ok(None);
        }
        self.input.require_end()?;
        let seed = self.channel.seed();
        let settings = stored::Settings {
            sender: self.stored.config(&self.coding, &self.recovery)?.with_seed(seed),
            receiver: self.playout.stored_config()?.with_seed(seed),
            channel: self.channel.config(ROUND_TRIP)?,
        };
        Ok(Some((self.stored.recipe(&self.input, &self.coding, &self.recovery), settings)))
    }

    fn source(&self) -> Result<Source> {
        self.input.open()
    }

    fn source_identity(&self) -> String {
        format!("{:?}", self.input)
    }

    fn settings(&self, syntax: Syntax, frame_rate: FrameRate, threads: usize) -> Result<Settings> {
        let mut recovery = self.recovery.clone();
        recovery.scheme.get_or_insert(SCHEME);
        recovery.packet_size.get_or_insert(PACKET_SIZE);
        let encoder = self.coding.config(syntax, frame_rate, threads)?;
        let seed = self.channel.seed();
        let settings = Settings {
            sender: recovery.config(encoder)?.with_seed(seed),
            receiver: self.playout.config().with_seed(seed),
            channel: self.channel.config(ROUND_TRIP)?,
            playout_delay: self.playout.playout_delay,
        };
        simulate::check(&settings, frame_rate).map_err(|error| Usage(error.to_string()))?;
        Ok(settings)
    }
}
