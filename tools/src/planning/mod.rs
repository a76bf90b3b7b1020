//! Inputs, checks and tables for the planning models.
