//! `encode`, `decode`, `extract` and `inspect`.
