//! Delay traces.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use rescu_channel::{Delays, MAX_DELAY};
use rescu_media::text::Table;

use super::columns::{headed, last_column, words};

const DELAY: &[&str] = &["delay", "delays", "latency", "owd"];
const ROUND_TRIP: &[&str] = &["rtt", "ping", "round", "roundtrip"];

/// The unit of a delay trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TimeUnit {
    /// Seconds
    S,
    /// Milliseconds
    Ms,
    /// Microseconds
    Us,
    /// Nanoseconds
    Ns,
}

impl TimeUnit {
    fn per_second(self) -> f64 {
        match self {
            Self::S => 1.0,
            Self::Ms => 1e3,
            Self::Us => 1e6,
            Self::Ns => 1e9,
        }
    }

    /// The unit that ends a name such as `delay_ns` or `Delay (ms)`.
    fn ending(name: &str) -> Option<Self> {
        match words(name).last()?.as_str() {
            "s" | "sec" | "seconds" => Some(Self::S),
            "ms" | "msec" | "milliseconds" => Some(Self::Ms),
            "us" | "µs" | "μs" | "usec" | "microseconds" => Some(Self::Us),
            "ns" | "nsec" | "nanoseconds" => Some(Self::Ns),
            _ => None,
        }
    }
}

/// Reads a trace of one-way delays, or of round trips if the header says so.
///
/// Their unit is `unit`, or the one that ends the header or the file's name. Failing those it is
/// milliseconds, provided that this makes them look like delays.
pub fn delay_trace(table: &Table, unit: Option<TimeUnit>) -> Result<Delays> {
    let round_trips = headed(table, ROUND_TRIP);
    let column = headed(table, DELAY).or(round_trips);
    let column = column.map_or_else(|| last_column(table, "delay_ms"), Ok)?;
    let legs = if round_trips == Some(column) { 2.0 } else { 1.0 };
    let header = table.header().and_then(|header| header.get(column));
    let stem = Path::new(table.name()).file_stem();
    let stated =
        unit.or_else(|| TimeUnit::ending(header?)).or_else(|| TimeUnit::ending(stem?.to_str()?));
    let (per_second, longest, advice) = match stated {
        Some(unit) => (unit.per_second(), MAX_DELAY, ""),
        None => (1e3, MAX_DELAY / 12, NO_UNIT),
    };
    let delays = table.rows().map(|row| {
        let seconds = table.number(&row, column)? / per_second / legs;
        let delay = Duration::try_from_secs_f64(seconds).ok();
        delay.filter(|&delay| delay <= longest).ok_or_else(|| {
            let cause = format!("a delay of {seconds} s is outside 0..={longest:?}{advice}");
            table.error(&row, cause)
        })
    });
    let delays = Delays::collect(table.lines(), delays)?;
    let short = delays.iter().filter(|delay| delay.as_millis() == 0).count();
    let all_zero = delays.iter().all(|delay| delay.is_zero());
    ensure!(
        stated.is_some() || all_zero || 10 * short < 9 * delays.iter().len(),
        "{}: the delays are below 1 ms{NO_UNIT}",
        table.name()
    );
    Ok(delays)
}

const NO_UNIT: &str = " if the file is in milliseconds: give its unit with --delay-unit";

#[cfg(test)]
mod tests {
    use super::*;

    fn micros(name: &str, text: &str) -> Result<Vec<u128>> {
        let delays = delay_trace(&Table::parse(name, text)?, None)?;
        Ok(delays.iter().map(|delay| delay.as_micros()).collect())
    }

    #[test]
    fn delay_unit_comes_from_the_header_or_the_name() {
        for (name, text) in [
            ("call_60s.txt", "36.5\n40\n"),
            ("d.csv", "seq,RTT (ms)\n1,73\n2,80\n"),
            ("satellite_delay_ns.TXT", "36500000\n40000000\n"),
            ("d_ns.csv", "n;Delay (µs)\n1;36500\n2;40000\n"),
            ("d.csv", "packet,delay\n-,us\n1,36500\n2,40000\n"),
            ("pandas.csv", "0\n36.5\n40.0\n"),
            ("d.csv", "time_s,latency_s\n0,0.0365\n1,0.04\n"),
        ] {
            assert_eq!(micros(name, text).unwrap(), [36_500, 40_000], "{text}");
        }
    }

    #[test]
    fn delays_that_cannot_be_milliseconds_are_not_guessed_at() {
        for text in ["36500\n40000\n", "0.0365\n0.04\n"] {
            let error = micros("d.txt", text).unwrap_err().to_string();
            assert!(error.ends_with("--delay-unit"), "{error}");
        }
        assert!(micros("d.txt", "packet\n7\n8\n9\n10\n").is_err());
        let error = micros("d_ms.txt", "5\n-1\n").unwrap_err().to_string();
        assert!(error.starts_with("d_ms.txt, line 2:"), "{error}");
    }
}
