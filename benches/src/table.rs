//! Markdown tables, printed a row at a time because rows take long to measure.

use std::fmt::Display;

use anyhow::Result;
use rescu_media::output::print;

/// Starts a table.
pub fn print_head(titles: impl IntoIterator<Item = impl Display>) -> Result<()> {
    let titles = Vec::from_iter(titles);
    print(format_args!("\n"))?;
    print_row(&titles)?;
    print(format_args!("{}|\n", "|---".repeat(titles.len())))
}

/// Adds a row.
pub fn print_row(cells: impl IntoIterator<Item = impl Display>) -> Result<()> {
    let cells: String = cells.into_iter().map(|cell| format!("| {cell} ")).collect();
    print(format_args!("{cells}|\n"))
}
