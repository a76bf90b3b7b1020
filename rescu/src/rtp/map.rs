//! The numbers that signalling may choose: payload types and the tag's extension ID.

use rescu_codec::Codec;

use super::{PayloadFormat, Stream};
use crate::units::ConfigError;

/// The RTP payload types of a session's streams, and the ID of its header extension.
///
/// Give the same one to the sender and to its receivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct RtpMap {
    pub(crate) format: PayloadFormat,
    payload_types: [u8; Stream::ALL.len()],
    extension_id: u8,
}

impl RtpMap {
    /// The usual numbers: 31 and 96 to 99 for H.261, 100 to 104 for H.263, and extension 1.
    pub fn new(codec: Codec) -> Self {
        Self::of(PayloadFormat::of(codec))
    }

    pub(crate) fn of(format: PayloadFormat) -> Self {
        let payload_types = Stream::ALL.map(|stream| stream.payload_type(format));
        Self { format, payload_types, extension_id: 1 }
    }

    /// Sets the payload types of periodic, non-periodic, retransmitted, parity and priority-encoded
    /// packets. They all differ, and each is up to 127 but not 64 to 95.
    pub fn with_payload_types(self, payload_types: [u8; 5]) -> Result<Self, ConfigError> {
        const NAME: &str = "payload type";
        for (place, &number) in payload_types.iter().enumerate() {
            ConfigError::check(NAME, number, 0, 127)?;
            let by = match number {
                64..=95 => "RTCP, on a shared port",
                _ if payload_types[..place].contains(&number) => "another stream",
                _ => continue,
            };
            return Err(ConfigError::Taken { name: NAME, value: number.into(), by });
        }
        Ok(Self { payload_types, ..self })
    }

    /// Sets the ID of the header extension, from 1 to 14.
    pub fn with_extension_id(self, extension_id: u8) -> Result<Self, ConfigError> {
        ConfigError::check("extension ID", extension_id, 1, 14)?;
        Ok(Self { extension_id, ..self })
    }

    /// The codec that the payload types stand for.
    pub fn codec(&self) -> Codec {
        self.format.codec().expect("an application can only make the map of a codec")
    }

    /// The payload types, in the order of [`with_payload_types`](Self::with_payload_types).
    pub fn payload_types(&self) -> [u8; 5] {
        self.payload_types
    }

    /// The ID of the header extension.
    pub fn extension_id(&self) -> u8 {
        self.extension_id
    }

    /// The maps of a receiver that was given none.
    pub(crate) fn usual() -> [Self; 2] {
        [Codec::H261, Codec::H263].map(Self::new)
    }

    pub(crate) fn payload_type(&self, stream: Stream) -> u8 {
        self.payload_types[stream as usize]
    }

    pub(super) fn stream(&self, payload_type: u8) -> Option<Stream> {
        Stream::ALL.into_iter().find(|&stream| self.payload_type(stream) == payload_type)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_that_cannot_work_are_refused_with_the_reason() {
        let map = RtpMap::new(Codec::H261);
        let refusal = |types| map.with_payload_types(types).unwrap_err().to_string();
        assert_eq!(refusal([96, 97, 98, 99, 128]), "payload type 128 is outside 0..=127");
        assert_eq!(refusal([96, 97, 96, 99, 100]), "payload type 96 is taken by another stream");
        assert!(refusal([72, 97, 98, 99, 100]).contains("72 is taken by RTCP"));
        let refusal = map.with_extension_id(15).unwrap_err();
        assert_eq!(refusal.to_string(), "extension ID 15 is outside 1..=14");
    }
}
