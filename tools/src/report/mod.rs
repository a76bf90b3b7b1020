//! Charts and HTML reports.
