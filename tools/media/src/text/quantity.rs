//! Times and rates, with or without their units.

use anyhow::{Context, Result};

/// Each way to write a unit, and its worth. The first is what a bare number means.
#[derive(Clone, Copy, Debug)]
pub struct Units(&'static [(&'static str, f64)]);

impl Units {
    /// A plain number.
    pub const NONE: Self = Self(&[("", 1.0)]);
    /// A time in milliseconds.
    pub const MILLISECONDS: Self =
        Self(&[("ms", 1.0), ("s", 1e3), ("us", 1e-3), ("µs", 1e-3), ("min", 6e4)]);
    /// A time in seconds.
    pub const SECONDS: Self = Self(&[("s", 1.0), ("ms", 1e-3), ("min", 60.0), ("h", 3600.0)]);
    /// A rate in kb/s. A capital B would mean bytes, and is not taken.
    pub const KBPS: Self = Self(&[
        ("kb/s", 1.0),
        ("k", 1.0),
        ("M", 1e3),
        ("Mb/s", 1e3),
        ("K", 1.0),
        ("kbps", 1.0),
        ("Kbps", 1.0),
        ("kbit/s", 1.0),
        ("Mbps", 1e3),
        ("Mbit/s", 1e3),
    ]);

    /// The unit of what [`parse`](Self::parse) gives.
    pub fn name(self) -> &'static str {
        self.0[0].0
    }

    /// The value of a number that may be followed by one of the units.
    pub fn parse(self, text: &str) -> Result<f64> {
        let value = |&(unit, worth): &(&str, f64)| {
            Some(worth * text.trim().strip_suffix(unit)?.trim_end().parse::<f64>().ok()?)
        };
        self.0.iter().chain(Self::NONE.0).find_map(value).with_context(|| {
            let usual: Vec<_> = self.0.iter().take(3).map(|(unit, _)| *unit).collect();
            match self.name() {
                "" => format!("'{text}' is not a number"),
                _ => format!("'{text}' is not a number, alone or with one of {}", usual.join(", ")),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_value() {
        for text in ["100", "100ms", "0.1s", " 100 ms", "100000us"] {
            assert_eq!(Units::MILLISECONDS.parse(text).unwrap(), 100.0, "{text}");
        }
        for text in ["1500", "1500k", "1.5M", "1.5 Mb/s", "1500kbps"] {
            assert_eq!(Units::KBPS.parse(text).unwrap(), 1500.0, "{text}");
        }
        assert_eq!(Units::SECONDS.parse("500ms").unwrap(), 0.5);
        for text in ["1MB/s", "1m", "k", "1s"] {
            assert!(Units::KBPS.parse(text).is_err(), "{text}");
        }
    }
}
