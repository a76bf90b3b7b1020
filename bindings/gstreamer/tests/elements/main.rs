//! The elements in real pipelines, against the command that `$RESCU` names.

mod decoder;
mod live;
mod support;
