//! Losses and delays that the user places by hand.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Error, Result};

/// Something that happens to the first sending of a named packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mishap {
    /// Whom it happens to.
    pub packet: PacketName,
    /// How much later the packet arrives; `None` if it never does.
    pub delay: Option<Duration>,
}

/// One packet of a picture, or all of them: `PIC:PKT` or `PIC:*`, both counting from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketName {
    picture: u64,
    packet: Option<usize>,
}

impl PacketName {
    pub(crate) fn names(self, (picture, packet): (u64, usize)) -> bool {
        self.picture == picture && self.packet.is_none_or(|named| named == packet)
    }
}

impl FromStr for PacketName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (picture, packet) = text.split_once(':')?;
            Some(Self {
                picture: picture.trim().parse().ok()?,
                packet: match packet.trim() {
                    "*" => None,
                    number => Some(number.parse().ok()?),
                },
            })
        };
        parse().with_context(|| format!("`{text}` is not a picture and a packet, as in 4:0 or 4:*"))
    }
}

impl fmt::Display for PacketName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.packet {
            Some(packet) => write!(out, "{}:{packet}", self.picture),
            None => write!(out, "{}:*", self.picture),
        }
    }
}
