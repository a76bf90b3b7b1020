//! A Sender and a Receiver in virtual time.

mod auto;
mod feedback;
mod hostile;
mod packets;
mod pair;
mod planned;
mod schemes;
mod survival;
mod vectors;
