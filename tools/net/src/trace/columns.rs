//! Which column of a trace to read.

use anyhow::{Result, bail};
use rescu_media::text::Table;

const NUMBERING: &[&str] = &["seq", "sequence", "index", "id", "n", "timestamp"];

pub(super) fn words(name: &str) -> impl Iterator<Item = String> {
    let words = name.split(|character: char| !character.is_alphanumeric() && character != '\'');
    words.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// The first column with one of `names` among the words of its header.
pub(super) fn headed(table: &Table, names: &[&str]) -> Option<usize> {
    let named = |cell: &String| words(cell).any(|word| names.contains(&word.as_str()));
    table.header()?.iter().position(named)
}

/// The only column, or the second where the first is a rising packet number or time.
pub(super) fn last_column(table: &Table, wanted: &str) -> Result<usize> {
    let first_column = || table.rows().map(|row| table.number(&row, 0).ok());
    let step_of_one = |a: &Option<f64>, b: &Option<f64>| a.map(|a| a + 1.0) == *b;
    let counts_up = table.rows().nth(3).is_some() && first_column().is_sorted_by(step_of_one);
    match table.width() {
        1 if headed(table, NUMBERING).is_none() && !counts_up => Ok(0),
        2 if table.header().is_none() && first_column().is_sorted_by(|a, b| a < b) => Ok(1),
        _ => bail!(
            "{} does not show which column to read: \
             give one packet a line, and head the column to read '{wanted}'",
            table.name_and_header()
        ),
    }
}
