//! A Sender and a Receiver in virtual time.
