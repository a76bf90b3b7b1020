//! The arguments that set up an encoder.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rescu::{Bitrate, EncoderConfig, FrameRate, Preset, Ptdd, Quant, Rate, Search};
use rescu_codec::Syntax;

use crate::flags::values;
use crate::text::Units;

/// How to code the pictures.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct CodingArgs {
    /// One QUANT for all pictures, from 1 (finest) to 31 [default: 8]
    #[arg(long, value_name = "Q", value_parser = parse_quant, conflicts_with = "bitrate", help_heading = "Coding")]
    pub quant: Option<Quant>,

    /// Keep to a bit rate in kb/s. On a network it covers everything on the wire
    #[arg(long, value_name = "KBPS", value_parser = parse_bitrate, help_heading = "Coding")]
    pub bitrate: Option<Bitrate>,

    /// How far the stream may run ahead of --bitrate, in milliseconds
    #[arg(long, value_name = "MS", requires = "bitrate", value_parser = values::milliseconds, help_heading = "Coding")]
    pub buffer: Option<Duration>,

    /// Pictures from one periodic picture to the next. 1 is a plain stream
    #[arg(long, value_name = "N", value_parser = parse_ptdd, help_heading = "Coding")]
    pub ptdd: Option<Ptdd>,

    /// An intra picture every N; 0 for the first only
    #[arg(long, value_name = "N", help_heading = "Coding")]
    pub intra_period: Option<u32>,

    /// Effort spent on saving bits [default: default; best for --scheme auto up to CIF]
    #[arg(long, value_parser = preset_parser(), help_heading = "Coding")]
    pub preset: Option<Preset>,

    /// Motion search; full tries every vector
    #[arg(long, value_parser = search_parser(), help_heading = "Coding")]
    pub search: Option<Search>,
}

impl CodingArgs {
    /// The encoder's settings. What was not given is left to the encoder or the scheme.
    pub fn config(
        &self,
        syntax: Syntax,
        frame_rate: FrameRate,
        threads: usize,
    ) -> Result<EncoderConfig> {
        fn with<T>(
            config: EncoderConfig,
            value: Option<T>,
            set: fn(EncoderConfig, T) -> EncoderConfig,
        ) -> EncoderConfig {
            value.into_iter().fold(config, set)
        }
        let rate = self.bitrate.map(Rate::Average).or(self.quant.map(Rate::Quant));
        let mut config = EncoderConfig::for_codec(syntax.codec(), syntax.size(), frame_rate)?
            .with_threads(threads);
        config = with(config, rate, EncoderConfig::with_rate);
        config = with(config, self.buffer, EncoderConfig::with_buffer);
        config = with(config, self.ptdd, EncoderConfig::with_ptdd);
        config = with(config, self.intra_period, EncoderConfig::with_intra_period);
        config = with(config, self.preset, EncoderConfig::with_preset);
        Ok(with(config, self.search, EncoderConfig::with_search))
    }
}

fn parse_quant(text: &str) -> Result<Quant> {
    Ok(Quant::new(text.parse().context("give a whole number in 1..=31")?)?)
}

fn parse_ptdd(text: &str) -> Result<Ptdd> {
    Ok(Ptdd::new(text.parse().context("give a whole number of pictures")?)?)
}

/// Reads a bit rate in kb/s.
pub fn parse_bitrate(text: &str) -> Result<Bitrate> {
    Ok(Bitrate::from_kbps(Units::KBPS.parse(text)?)?)
}

fn preset_parser() -> impl TypedValueParser<Value = Preset> {
    PossibleValuesParser::new(["fast", "default", "best"]).map(|name| match name.as_str() {
        "fast" => Preset::Fast,
        "best" => Preset::Best,
        _ => Preset::Default,
    })
}

fn search_parser() -> impl TypedValueParser<Value = Search> {
    PossibleValuesParser::new(["fast", "full"])
        .map(|name| if name == "full" { Search::Full } else { Search::Fast })
}
