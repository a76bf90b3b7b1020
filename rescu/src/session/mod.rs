//! The Sender and the Receiver.
