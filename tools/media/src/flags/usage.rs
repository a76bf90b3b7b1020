//! Wrong usage that only shows after parsing.

/// A mistake in the arguments. The command ends with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);
