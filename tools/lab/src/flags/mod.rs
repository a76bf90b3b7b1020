//! The flags of a simulation, which the command, experiment files and Python share.

mod record;
mod scenario;
mod simulate;
mod watchers;

pub use scenario::Scenario;
pub use simulate::SimulateArgs;
