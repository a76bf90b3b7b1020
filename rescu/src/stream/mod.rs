//! Encoding and decoding of streams whose pictures name their references.

mod config;
mod decoded;
mod decoder;
mod encoder;
mod file_decoder;
mod plain_decoder;
mod post_filter;
mod rgb;
mod roles;
mod squeeze;
mod store;
mod timeline;
#[cfg(feature = "ndarray")]
mod view;

pub use config::{EncoderConfig, Rate};
pub use decoded::{DecodeError, DecodedPicture};
pub use decoder::Decoder;
pub(crate) use encoder::Guidance;
pub use encoder::{EncodeError, EncodedPicture, Encoder};
pub(crate) use post_filter::StreamFilter;
pub use rgb::to_rgb;
pub(crate) use squeeze::Target;
#[cfg(feature = "ndarray")]
pub use view::plane_view;

pub use crate::units::{Bitrate, ConfigError, FrameRate, PictureNumber, Ptdd};
pub use rescu_codec::{
    Codec, CodecError, Component, Damage, Format, MacroblockIndex, MacroblockSet, ModeCounts,
    Picture, Plane, Position, Preset, Quant, QuantError, Region, Search, Size, SizeError,
    SyntaxError,
};

#[cfg(test)]
mod h263_tests;
#[cfg(test)]
mod tests;
