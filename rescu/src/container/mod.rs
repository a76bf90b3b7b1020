//! The `.rescu` file.
