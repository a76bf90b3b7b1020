//! The kinds of call that are compared.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Error, Result};
use rescu_benches::clip::shared_file;

/// A clip and the wire rate to send it at, written `FILE:KBPS`.
#[derive(Clone, Debug)]
pub struct Case {
    pub path: PathBuf,
    pub kbps: f64,
}

impl FromStr for Case {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (path, kbps) = text.rsplit_once(':').context("expected FILE:KBPS")?;
        let kbps = kbps.parse().ok().filter(|kbps| (10.0..=10_000.0).contains(kbps));
        Ok(Self { path: path.into(), kbps: kbps.context("the rate must be 10 to 10000 kb/s")? })
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Setting {
    /// The RESCU paper's: 10 pictures a second, 256-byte packets, a round trip of 250 ms
    A,
    /// Today's: 30 pictures a second, 1200-byte packets, 100 ms
    B,
    /// B at 720p
    Hd,
    /// B through a bottleneck of 1.25 times the rate, with a queue of 200 ms
    Bottleneck,
}

impl Setting {
    pub fn fps(self) -> u32 {
        if self == Self::A { 10 } else { 30 }
    }

    /// The most that are taken from a clip.
    pub fn pictures(self) -> u64 {
        if self == Self::A { 190 } else { 300 }
    }

    /// The largest RTP payload.
    pub fn packet_size(self) -> usize {
        if self == Self::A { 256 } else { 1200 }
    }

    pub fn round_trip(self) -> Duration {
        Duration::from_millis(if self == Self::A { 250 } else { 100 })
    }

    pub fn losses(self) -> &'static [f64] {
        match self {
            Self::A => &[0.0, 0.02, 0.1, 0.175],
            Self::B | Self::Hd | Self::Bottleneck => &[0.0, 0.02, 0.1],
        }
    }

    pub fn cases(self) -> Result<Vec<Case>> {
        let case = |name: String, kbps| Ok(Case { path: shared_file(&name)?, kbps });
        if self == Self::Hd {
            return ["cups", "juggle"]
                .iter()
                .map(|it| case(format!("hd/{it}_720p.mp4"), 1500.0))
                .collect();
        }
        [
            ("container", 200.0),
            ("news", 200.0),
            ("paris", 400.0),
            ("foreman", 400.0),
            ("coastguard", 400.0),
        ]
        .into_iter()
        .map(|(it, kbps)| {
            case(format!("clips/{it}_cif.mp4"), if self == Self::A { kbps } else { 500.0 })
        })
        .collect()
    }
}
