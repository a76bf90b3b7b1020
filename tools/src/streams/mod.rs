//! The commands that make and read coded streams.

mod decode;
mod encode;
mod extract;
mod inspect;

/// The commands that make and read coded streams.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Encode video as H.261 or H.263, or as a .rescu file with periodic pictures
    Encode(rescu_media::flags::EncodeArgs),
    /// Decode a stream, one picture for each coded picture
    Decode(decode::Decode),
    /// Cut a plain stream out of a .rescu file: the periodic pictures, or what one picture needs
    Extract(extract::Extract),
    /// List a stream's pictures, references, bits and modes
    Inspect(inspect::Inspect),
}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Encode(arguments) => encode::run(arguments),
            Self::Decode(command) => command.run(),
            Self::Extract(command) => command.run(),
            Self::Inspect(command) => command.run(),
        }
    }
}
