//! What a command leaves behind: files that are whole or absent, and messages.

mod file;
mod frame_log;
mod notice;
mod overwrite;
mod staging;
mod table;

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

pub use file::Output;
pub use frame_log::FrameLog;
pub use notice::{gather_notices, notice};
pub use overwrite::refuse_overwrite;
pub(crate) use staging::Staged;
pub use staging::abandon;
pub use table::plain_table;

/// Whether `path` stands for standard input or output, as `-` does.
pub fn is_standard_stream(path: &Path) -> bool {
    matches!(path.to_str(), Some("-" | "/dev/stdin" | "/dev/stdout"))
}

/// Writes `text` to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub fn print(text: impl Display) -> anyhow::Result<()> {
    let mut output = Output::create(Path::new("-"))?;
    write!(output, "{text}")?;
    output.commit()
}

/// Prints a command's readable result: on standard error if one of `outputs` has standard output.
pub fn print_summary(
    text: impl Display,
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> anyhow::Result<()> {
    if outputs.into_iter().any(|path| is_standard_stream(path.as_ref())) {
        Ok(io::stderr().write_all(text.to_string().as_bytes())?)
    } else {
        print(text)
    }
}

/// `text` as a CSV cell that a spreadsheet will not run as a formula. Quoting is the writer's job.
pub fn csv_text(text: &str) -> Cow<'_, str> {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_become_text_and_names_stay() {
        assert_eq!(csv_text("=1+1"), "'=1+1");
        assert_eq!(csv_text(" @SUM(A1)"), "' @SUM(A1)");
        assert_eq!(csv_text("news-cif"), "news-cif");
    }
}
