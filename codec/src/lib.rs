//! An H.261 video encoder and decoder.
