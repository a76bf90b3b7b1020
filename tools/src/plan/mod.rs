//! The commands that plan protection.

mod armor;
mod fec;
mod gop;
mod link;
mod pet;
mod problem;
mod rescu;
mod sizes;
mod study;

/// The commands that plan protection.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Work out parity, pictures to drop and quantiser for a clip and a network
    #[command(subcommand)]
    Plan(Box<Planner>),
}

/// The planners.
#[derive(clap::Subcommand)]
pub enum Planner {
    /// The best parity for each picture type, and the pictures to drop, under a capacity
    Fec(fec::Args),
    /// Rank GOP patterns with no, fixed and adjusted FEC
    Gop(gop::Args),
    /// The best quantiser, pictures to drop and parity together
    Armor(armor::Args),
    /// The best GOP, packet size and redundancy for priority encoding on a constant-rate circuit
    Pet(pet::Args),
    /// The best PTDD, parity and cascade depth for RESCU, and the `simulate` command that tries them
    Rescu(rescu::Args),
}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        let Self::Plan(planner) = self;
        match *planner {
            Planner::Fec(args) => args.run(),
            Planner::Gop(args) => args.run(),
            Planner::Armor(args) => args.run(),
            Planner::Pet(args) => args.run(),
            Planner::Rescu(args) => args.run(),
        }
    }
}
