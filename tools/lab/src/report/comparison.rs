//! Several schemes' quality, beside the rate that each paid for it.

use std::fmt;

use rescu_media::output::plain_table;

use super::page::Page;
use super::simulation::Run;

const HEADER: [&str; 7] =
    ["scheme", "PSNR (dB)", "wire (kb/s)", "rate", "by MSE (dB)", "damaged", "frozen"];
/// Rates further apart than this move PSNR by some tenths of a decibel.
const FAIR_RATIO: f64 = 1.1;
const UNFAIR: &str = "The rates differ, so quality alone does not rank these. --bitrate holds them all to one, unless \
    the stream is stored.";

/// One row for each scheme. It displays as a table for a terminal.
pub struct Comparison {
    rows: Vec<Vec<String>>,
    is_fair: bool,
}

impl Comparison {
    /// `None` unless there are rivals.
    pub fn of(runs: &[Run]) -> Option<Self> {
        let rates = || runs.iter().map(|run| run.outcome.summary.wire_kbps);
        let first = rates().next().filter(|_| runs.len() > 1)?;
        let row = |Run { name, outcome, .. }: &Run| {
            let summary = &outcome.summary;
            vec![
                name.clone(),
                format!("{:.2}", summary.psnr_y),
                format!("{:.1}", summary.wire_kbps),
                format!("{:.2}×", summary.wire_kbps / first),
                format!("{:.2}", summary.psnr_of_mean_mse_y),
                summary.damaged_frames.to_string(),
                summary.frozen_frames.to_string(),
            ]
        };
        Some(Self {
            rows: runs.iter().map(row).collect(),
            is_fair: rates().fold(first, f64::max) <= FAIR_RATIO * rates().fold(first, f64::min),
        })
    }

    pub(super) fn add_to(&self, page: &mut Page) {
        page.table(1, &HEADER, &self.rows);
        if !self.is_fair {
            page.paragraph(UNFAIR);
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&plain_table(&HEADER, &self.rows))?;
        if self.is_fair { Ok(()) } else { writeln!(out, "{UNFAIR}") }
    }
}
