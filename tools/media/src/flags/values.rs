//! Parsers for the values of flags.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use rescu::plan::{ByKind, Kind};
use rescu_channel::MAX_DELAY;

use crate::output::notice;
use crate::text::{Units, parse_probability};

/// The most playout delay that a Receiver grants.
pub const LONGEST_PLAYOUT_DELAY: Duration = Duration::from_secs(10);

/// A number in `range`, perhaps followed by one of its `units`.
fn number(text: &str, units: Units, range: RangeInclusive<f64>) -> Result<f64> {
    let value = units.parse(text)?;
    let (least, most) = (range.start(), range.end());
    ensure!(
        range.contains(&value),
        "{} is outside {least}..={most}{}",
        text.trim(),
        format!(" {}", units.name()).trim_end()
    );
    Ok(value)
}

fn delay(text: &str, longest: Duration) -> Result<Duration> {
    let value = number(text, Units::MILLISECONDS, 0.0..=1000.0 * longest.as_secs_f64())?;
    if 0.0 < value && value < 1.0 && Units::NONE.parse(text).is_ok() {
        notice(format_args!("a time of {value} is in milliseconds: for seconds, write {value}s"));
    }
    Ok(Duration::from_nanos((value * 1e6).round() as u64))
}

pub fn milliseconds(text: &str) -> Result<Duration> {
    delay(text, MAX_DELAY)
}

pub fn playout_delay(text: &str) -> Result<Duration> {
    delay(text, LONGEST_PLAYOUT_DELAY)
}

pub fn seconds(text: &str) -> Result<Duration> {
    number(text, Units::SECONDS, 0.0..=1e7).map(Duration::from_secs_f64)
}

pub fn kbps(text: &str) -> Result<f64> {
    number(text, Units::KBPS, 1.0..=1e7)
}

pub fn packets(text: &str) -> Result<f64> {
    number(text, Units::NONE, 1.0..=1e6)
}

/// The share of packets lost.
pub fn loss(text: &str) -> Result<f64> {
    let share = parse_probability(text)?;
    if share == 1.0 && !text.contains('%') {
        notice("a loss of 1 is every packet: for one in a hundred, write 1%");
    }
    Ok(share)
}

/// 0 or 1.
pub fn is_one(text: &str) -> Result<bool> {
    ensure!(text == "0" || text == "1", "give 0 or 1");
    Ok(text == "1")
}

/// The values of a flag for I, P and B pictures. The last ones may be left out.
pub fn up_to_three<T: FromStr>(text: &str) -> Result<ByKind<Option<T>>> {
    let mut words = text.split([',', '/']);
    let mut values = ByKind::from_fn(|_| None);
    for (kind, word) in Kind::ALL.into_iter().zip(&mut words) {
        values[kind] =
            Some(word.trim().parse().map_err(|_| anyhow!("'{word}' is not a valid number here"))?);
    }
    ensure!(words.next().is_none(), "give at most three values, for I, P and B pictures");
    Ok(values)
}

/// A value for each of I, P and B pictures.
pub fn three<T: FromStr>(text: &str) -> Result<ByKind<T>> {
    let [Some(i), Some(p), Some(b)] = up_to_three(text)?.0 else {
        bail!("give three values, for I, P and B pictures");
    };
    Ok(ByKind([i, p, b]))
}
