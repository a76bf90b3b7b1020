//! The flags that the planners of parity share: `plan fec`, `plan gop` and `plan armor`.

use rescu::plan::Gop;

use super::link::LinkArgs;
use super::sizes::SizeArgs;
use super::study::StudyArgs;

/// A video, a path of limited capacity, and the loss rates to plan for.
#[derive(clap::Args)]
pub struct ProblemArgs {
    #[command(flatten)]
    pub study: StudyArgs,
    #[command(flatten)]
    pub sizes: SizeArgs,
    #[command(flatten)]
    pub link: LinkArgs,
}

/// The pattern, for a planner that does not search for one.
#[derive(clap::Args)]
pub struct PatternArgs {
    /// The group of pictures, in display order; N is a non-periodic picture [default: the table's,
    /// INNPNNPNNPNN for a clip, else IBBPBBPBBPBB]
    #[arg(long, value_name = "PATTERN")]
    pub gop: Option<Gop>,
}
