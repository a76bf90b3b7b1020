//! The flags that choose how a session recovers from loss.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rescu::plan::{ByKind, Kind};
use rescu::{
    Cascade, Concealment, EncoderConfig, ReceiverConfig, Replenishment, Scheme, SenderConfig,
    StoredConfig,
};
use rescu_media::flags::{Usage, values};

/// The sender's part in recovery. Its packets tell the receiver what to do.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Recovery")]
pub struct RecoveryArgs {
    /// How to recover from loss [default: rescu-rec in a simulation, else auto; none
    /// for --as-coded]
    #[arg(long, value_name = "S", value_parser = scheme_parser())]
    pub scheme: Option<Scheme>,
    /// The last C periodic pictures stay repairable, from 1 to 8 [default: 2]
    #[arg(long, value_name = "C", value_parser = parse_cascade)]
    cascade: Option<Cascade>,
    /// Parity packets for each protected picture, or with --as-coded I,P,B for each type [default:
    /// the scheme's]
    #[arg(long, value_name = "N", value_parser = parse_parity)]
    pub parity: Option<ByKind<u32>>,
    /// For pet: the share of a group's packets that restores its intra, periodic and non-periodic
    /// pictures [default: 0.71,0.77,0.88]
    #[arg(long, value_name = "I,P,N", value_parser = values::three::<f64>)]
    priorities: Option<ByKind<f64>>,
    /// The largest RTP payload [default: 256 in a simulation of our own codecs, else 1200]
    #[arg(long, value_name = "BYTES")]
    pub packet_size: Option<usize>,
    /// What stops an error that repair could not mend [default: the scheme's]
    #[arg(long, value_enum, value_name = "HOW")]
    replenish: Option<Refresh>,
    /// Never ask for an intra picture, or any other replenishment
    #[arg(long, conflicts_with = "replenish")]
    no_replenish: bool,
    /// Send only macroblocks whose luma changed by more than T a sample
    #[arg(long, value_name = "T")]
    conditional_replenishment: Option<u8>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Refresh {
    /// A whole intra picture
    Intra,
    /// The encoder stops predicting from the damaged region
    ErrorTracking,
}

/// Reads the name of a scheme.
pub fn scheme_parser() -> impl TypedValueParser<Value = Scheme> {
    let names = PossibleValuesParser::new(Scheme::ALL.iter().map(|scheme| scheme.name()));
    names.try_map(|name| name.parse::<Scheme>())
}

/// Reads the value of `--cascade`.
pub fn parse_cascade(text: &str) -> Result<Cascade> {
    Ok(Cascade::new(text.parse().context("give a whole number in 1..=8")?)?)
}

fn parse_parity(text: &str) -> Result<ByKind<u32>> {
    if text.contains(',') { values::three(text) } else { Ok(ByKind([text.parse()?; 3])) }
}

impl RecoveryArgs {
    /// The sender's settings. What was not given is left to the library.
    pub fn config(&self, encoder: EncoderConfig) -> Result<SenderConfig> {
        let parity = self.parity.map(|parity| parity[Kind::I]);
        ensure!(
            self.parity == parity.map(|packets| ByKind([packets; 3])),
            Usage("--parity for each type of picture needs --as-coded".into())
        );
        let replenishment = match self.replenish {
            Some(Refresh::Intra) => Some(Replenishment::Intra),
            Some(Refresh::ErrorTracking) => Some(Replenishment::ErrorTracking),
            None => self.no_replenish.then_some(Replenishment::Off),
        };
        let mut config = SenderConfig::new(encoder, self.scheme.unwrap_or_default());
        config = self.cascade.into_iter().fold(config, SenderConfig::with_cascade);
        config = parity.into_iter().fold(config, SenderConfig::with_parity);
        config = self.packet_size.into_iter().fold(config, SenderConfig::with_packet_size);
        config = self.priorities.into_iter().fold(config, SenderConfig::with_priorities);
        config = replenishment.into_iter().fold(config, SenderConfig::with_replenishment);
        let threshold = self.conditional_replenishment.into_iter();
        Ok(threshold.fold(config, SenderConfig::with_conditional_replenishment))
    }

    /// The same for a sender of stored MPEG.
    pub(super) fn stored_config(&self) -> StoredConfig {
        let mut config = StoredConfig::new(self.scheme.unwrap_or(Scheme::None));
        config = self.parity.into_iter().fold(config, StoredConfig::with_parity);
        config = self.packet_size.into_iter().fold(config, StoredConfig::with_packet_size);
        self.priorities.into_iter().fold(config, StoredConfig::with_priorities)
    }
}

/// What the receiver decides for itself.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Recovery")]
pub struct PlayoutArgs {
    /// Show every picture this much later
    #[arg(long, value_name = "MS", default_value = "0", value_parser = values::milliseconds)]
    pub playout_delay: Duration,
    /// How to fill in what is missing at display time
    #[arg(long, value_enum, value_name = "HOW")]
    concealment: Option<Filling>,
    /// Smooth blocking and ringing in what is shown, and carry motion on through a lost picture
    #[arg(long)]
    post_filter: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Filling {
    /// With vectors estimated from the neighbours that arrived (the default)
    Motion,
    /// With the same place in the picture before
    Copy,
}

impl PlayoutArgs {
    /// The settings of a receiver of stored MPEG.
    pub fn stored_config(&self) -> Result<ReceiverConfig> {
        ensure!(
            self.concealment.is_none() && !self.post_filter,
            Usage(
                "--concealment and --post-filter need our own decoder, which MPEG bypasses".into()
            )
        );
        ensure!(
            self.playout_delay <= values::LONGEST_PLAYOUT_DELAY,
            Usage(format!(
                "--playout-delay is at most {:?} for MPEG",
                values::LONGEST_PLAYOUT_DELAY
            ))
        );
        Ok(ReceiverConfig::default().with_stored_mpeg().with_playout_delay(self.playout_delay))
    }

    /// The receiver's settings, but for the playout delay.
    pub fn config(&self) -> ReceiverConfig {
        let config = ReceiverConfig::default().with_concealment(match self.concealment {
            Some(Filling::Motion) => Concealment::Motion,
            Some(Filling::Copy) => Concealment::Copy,
            None => Concealment::default(),
        });
        if self.post_filter { config.with_post_filter() } else { config }
    }
}
