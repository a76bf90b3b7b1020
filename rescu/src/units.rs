//! The quantities that describe a stream, each checked once, when it is made.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// A setting that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// A number lies outside its range.
    #[error("{name} {value} is outside {min}..={max}")]
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// What was asked for.
        value: f64,
        /// The lowest valid value.
        min: f64,
        /// The highest valid value.
        max: f64,
    },
    /// A text does not spell a value.
    #[error("{name} {text:?} is not {expected}")]
    Unreadable {
        /// The setting.
        name: &'static str,
        /// What was written.
        text: String,
        /// The forms that are understood.
        expected: &'static str,
    },
    /// A value is in range, but is needed for something else.
    #[error("{name} {value} is taken by {by}")]
    #[non_exhaustive]
    Taken {
        /// The setting.
        name: &'static str,
        /// What was asked for.
        value: u32,
        /// What has it.
        by: &'static str,
    },
    /// A scheme that works on our own encoder or decoder was chosen for a stored stream.
    #[error(
        "scheme {0} needs our own codecs, so it cannot carry MPEG: choose none, fec, armor or pet"
    )]
    NeedsOwnCodec(&'static str),
}

impl ConfigError {
    pub(crate) fn out_of_range(name: &'static str, value: f64, min: f64, max: f64) -> Self {
        Self::OutOfRange { name, value, min, max }
    }

    /// Refuses a value outside `min..=max`, and NaN.
    pub(crate) fn check(
        name: &'static str,
        value: impl Into<f64>,
        min: impl Into<f64>,
        max: impl Into<f64>,
    ) -> Result<(), Self> {
        let (value, min, max) = (value.into(), min.into(), max.into());
        if (min..=max).contains(&value) {
            Ok(())
        } else {
            Err(Self::out_of_range(name, value, min, max))
        }
    }
}

/// A picture's place in its source, from 0. Pictures that were left out are counted too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PictureNumber(u64);

impl PictureNumber {
    /// The picture that has `number` pictures before it.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The number itself.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl fmt::Display for PictureNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The periodic temporal dependency distance: the pictures from one periodic picture to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ptdd(u32);

impl Ptdd {
    /// Every picture is periodic, as in plain H.261.
    pub const ONE: Self = Self(1);
    /// The longest period.
    pub const MAX: Self = Self(120);

    /// A distance of 1 to 120 pictures.
    pub fn new(pictures: u32) -> Result<Self, ConfigError> {
        ConfigError::check("PTDD", pictures, Self::ONE.0, Self::MAX.0)?;
        Ok(Self(pictures))
    }

    /// The distance in pictures.
    pub const fn get(self) -> u32 {
        self.0
    }
}

impl fmt::Display for Ptdd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Pictures a second, as a fraction in its lowest terms.
///
/// It parses from `10`, `12.5` or `30000/1001`. A decimal is taken at its word: `29.97` is 2997/100.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FrameRate {
    numerator: u32,
    denominator: u32,
}

impl FrameRate {
    /// H.261's own picture clock, 30000/1001.
    pub const H261: Self = Self { numerator: 30_000, denominator: 1001 };

    /// `numerator / denominator` pictures a second, from 0.001 up to RTP's clock rate, 90 000.
    pub fn new(numerator: u32, denominator: u32) -> Result<Self, ConfigError> {
        let rate = f64::from(numerator) / f64::from(denominator);
        ConfigError::check("frame rate", rate, 0.001, 90_000)?;
        let (mut divisor, mut rest) = (numerator, denominator);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Ok(Self { numerator: numerator / divisor, denominator: denominator / divisor })
    }

    /// The pictures in [`denominator`](Self::denominator) seconds.
    pub const fn numerator(self) -> u32 {
        self.numerator
    }

    /// The seconds that [`numerator`](Self::numerator) pictures take.
    pub const fn denominator(self) -> u32 {
        self.denominator
    }

    /// Pictures a second.
    pub fn as_f64(self) -> f64 {
        f64::from(self.numerator) / f64::from(self.denominator)
    }

    /// The time from one picture to the next.
    pub fn interval(self) -> Duration {
        self.time_of(1)
    }

    /// The time from picture 0 to picture `n`, rounded down to a nanosecond. No error builds up.
    pub fn time_of(self, n: u64) -> Duration {
        const NANOS: u128 = 1_000_000_000;
        let nanos =
            u128::from(n) * u128::from(self.denominator) * NANOS / u128::from(self.numerator);
        u64::try_from(nanos / NANOS)
            .map_or(Duration::MAX, |seconds| Duration::new(seconds, (nanos % NANOS) as u32))
    }
}

impl fmt::Display for FrameRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.denominator {
            1 => write!(f, "{}", self.numerator),
            denominator => write!(f, "{}/{denominator}", self.numerator),
        }
    }
}

impl FromStr for FrameRate {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let (numerator, denominator) =
            fraction(text.trim()).ok_or_else(|| ConfigError::Unreadable {
                name: "frame rate",
                text: text.to_owned(),
                expected: "a number such as 10, 29.97 or 30000/1001",
            })?;
        Self::new(numerator, denominator)
    }
}

fn fraction(text: &str) -> Option<(u32, u32)> {
    /// With more places than this, rates in common use would overflow the numerator.
    const PLACES: usize = 6;
    if let Some((numerator, denominator)) = text.split_once(['/', ':']) {
        return Some((numerator.parse().ok()?, denominator.parse().ok()?));
    }
    let (whole, places) = text.split_once('.').unwrap_or((text, ""));
    if !places.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let places = &places[..places.len().min(PLACES)];
    Some((format!("{whole}{places}").parse().ok()?, 10u32.pow(places.len() as u32)))
}

/// A bit rate.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Bitrate(f64);

impl Bitrate {
    const MIN: Self = Self(1.0);
    const MAX: Self = Self(100_000.0);

    /// A rate of 1 to 100 000 kb/s. A kilobit is 1000 bits.
    pub fn from_kbps(kbps: f64) -> Result<Self, ConfigError> {
        ConfigError::check("bit rate (kb/s)", kbps, Self::MIN.0, Self::MAX.0)?;
        Ok(Self(kbps))
    }

    /// The valid rate that is nearest to `bits_per_second`. NaN gives the lowest.
    pub(crate) fn nearest(bits_per_second: f64) -> Self {
        Self::from_kbps((bits_per_second / 1000.0).clamp(Self::MIN.0, Self::MAX.0))
            .unwrap_or(Self::MIN)
    }

    /// The rate in kb/s.
    pub const fn kbps(self) -> f64 {
        self.0
    }

    /// The rate in bit/s.
    pub const fn bits_per_second(self) -> f64 {
        self.0 * 1000.0
    }
}

impl fmt::Display for Bitrate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kb/s", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_gives_the_value_and_the_range() {
        assert_eq!(Ptdd::new(0).unwrap_err().to_string(), "PTDD 0 is outside 1..=120");
        assert!(Bitrate::from_kbps(f64::NAN).is_err());
    }

    #[test]
    fn frame_rates_parse_to_their_lowest_terms() {
        for (text, shown) in [
            ("10", "10"),
            ("12.50", "25/2"),
            ("29.97002997", "29970029/1000000"),
            ("60000/2002", "30000/1001"),
            (".5", "1/2"),
        ] {
            assert_eq!(text.parse::<FrameRate>().unwrap().to_string(), shown);
        }
        for text in ["", "0", "0/0", "1/0", "-5", "ten", "1.5é", "1e3"] {
            assert!(text.parse::<FrameRate>().is_err(), "{text}");
        }
    }

    #[test]
    fn picture_times_do_not_drift() {
        assert_eq!(FrameRate::H261.time_of(30_000_000), Duration::from_secs(1_001_000));
        assert_eq!(FrameRate::new(1, 1000).unwrap().time_of(u64::MAX), Duration::MAX);
    }
}
