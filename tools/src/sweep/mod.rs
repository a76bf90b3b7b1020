//! Experiments of many simulations.
