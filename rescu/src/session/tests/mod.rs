//! A Sender and a Receiver in virtual time.

mod feedback;
mod pair;
mod schemes;
mod survival;
