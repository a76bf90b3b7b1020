//! The flags that send a stored MPEG stream as it is coded.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rescu::plan::Gop;
use rescu::{Scheme, Sender, StoredConfig};
use rescu_media::flags::{CodingArgs, InputArgs, Usage};
use rescu_media::mpeg::Recipe;

use super::recovery::RecoveryArgs;

/// The flags that only our own encoder and decoder obey.
const OWN_CODEC: [&str; 10] = [
    "codec",
    "buffer",
    "ptdd",
    "intra_period",
    "preset",
    "search",
    "cascade",
    "replenish",
    "no_replenish",
    "conditional_replenishment",
];

/// Whether the input is MPEG that is not to be coded again, and what goes with that.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Stored MPEG")]
pub struct StoredArgs {
    /// Carry MPEG-1 or MPEG-2 video as it is, under the scheme none, fec, armor or pet. FFmpeg codes
    /// any other input first: at --quant, or for armor at 3, 6, 12 and 24
    #[arg(long, conflicts_with_all = OWN_CODEC)]
    pub as_coded: bool,
    /// Send only these pictures of each GOP, as `plan fec` advises: IB-P--P--P--
    #[arg(long, value_name = "PATTERN", requires = "as_coded")]
    pub gop: Option<Gop>,
    /// The same stream at other qualities, with the same closed GOPs, for armor to choose from
    #[arg(long, value_name = "FILE,..", value_delimiter = ',', requires = "as_coded")]
    rendition: Vec<PathBuf>,
    /// The clip that the stream was coded from, to measure PSNR against [default: the input's own
    /// pictures]
    #[arg(long, value_name = "CLIP", requires = "as_coded")]
    reference: Option<PathBuf>,
}

impl StoredArgs {
    /// The files that these flags name.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.rendition.iter().chain(&self.reference).map(PathBuf::as_path)
    }

    /// Where the stream comes from.
    pub fn recipe(
        &self,
        input: &InputArgs,
        coding: &CodingArgs,
        recovery: &RecoveryArgs,
    ) -> Recipe {
        Recipe {
            input: input.path().to_owned(),
            options: input.options(),
            renditions: self.rendition.clone(),
            reference: self.reference.clone(),
            quant: coding.quant,
            scales: recovery.scheme == Some(Scheme::Armor),
            pattern: self.gop.clone(),
        }
    }

    /// The sender's settings, checked.
    pub fn config(&self, coding: &CodingArgs, recovery: &RecoveryArgs) -> Result<StoredConfig> {
        let mut config = recovery.stored_config();
        config = self.gop.clone().into_iter().fold(config, StoredConfig::with_pattern);
        config = coding.bitrate.into_iter().fold(config, StoredConfig::with_bitrate);
        Sender::stored(config.clone()).map_err(|error| Usage(error.to_string()))?;
        ensure!(
            coding.bitrate.is_none() || recovery.scheme == Some(Scheme::Armor),
            Usage("only --scheme armor can keep a stored stream to a --bitrate".into())
        );
        Ok(config)
    }
}
