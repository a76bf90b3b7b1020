//! Encoding and decoding of streams whose pictures name their references.
