//! The commands that work on pictures alone.

mod convert;
mod psnr;

/// The commands that work on pictures alone.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Measure the PSNR and SSIM of one video against another
    ///
    /// The two must have the same length and size, except that a REF which `encode` has to scale is
    /// scaled in the same way. --codec, --step, --loop and --fps apply to REF alone: give those that
    /// TEST was made with. Identical planes count as 100 dB.
    Psnr(psnr::PsnrArgs),
    /// Write the pictures that `encode` would see: scaled, converted and chosen
    Convert(convert::ConvertArgs),
}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Psnr(arguments) => arguments.run(),
            Self::Convert(arguments) => arguments.run(),
        }
    }
}
