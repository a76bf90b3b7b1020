//! Models of a network path.
