//! Wrong usage that only shows after parsing.

/// A mistake in the arguments. The command ends with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

impl From<clap::Error> for Usage {
    /// The cause alone, for a host that has no command line to describe.
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        Self(cause.lines().map(str::trim).collect::<Vec<_>>().join(" "))
    }
}
