//! Analytic models that plan protection under a bandwidth limit.
