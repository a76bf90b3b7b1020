//! Sending and receiving over UDP.
