//! Parsers for the values of flags.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rescu::plan::{ByKind, Kind};

use crate::channel::{MAX_DELAY, Mishap};

/// A number in `range`, perhaps followed by its `unit`.
fn number(text: &str, unit: &str, range: RangeInclusive<f64>) -> Result<f64> {
    let digits = text.trim().strip_suffix(unit).unwrap_or(text).trim();
    let value = digits.parse().ok();
    let value: f64 = value.with_context(|| format!("'{text}' is not a number"))?;
    let (least, most) = (range.start(), range.end());
    ensure!(
        range.contains(&value),
        "{digits} is outside {least}..={most}{}",
        format!(" {unit}").trim_end()
    );
    Ok(value)
}

pub fn milliseconds(text: &str) -> Result<Duration> {
    let value = number(text, "ms", 0.0..=1000.0 * MAX_DELAY.as_secs_f64())?;
    Ok(Duration::from_nanos((value * 1e6).round() as u64))
}

pub fn seconds(text: &str) -> Result<Duration> {
    number(text, "s", 0.0..=1e7).map(Duration::from_secs_f64)
}

pub fn kbps(text: &str) -> Result<f64> {
    number(text, "kb/s", 1.0..=1e7)
}

pub fn packets(text: &str) -> Result<f64> {
    number(text, "", 1.0..=1e6)
}

/// `PIC:PKT`.
pub fn dropped_packet(text: &str) -> Result<Mishap> {
    Ok(Mishap { packet: text.parse()?, delay: None })
}

/// `PIC:PKT:MS`.
pub fn late_packet(text: &str) -> Result<Mishap> {
    let parts = text.rsplit_once(':').filter(|(name, _)| name.contains(':'));
    let (name, delay) = parts.context("give a picture, a packet and a delay, as in 4:0:250")?;
    Ok(Mishap { packet: name.parse()?, delay: Some(milliseconds(delay)?) })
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
