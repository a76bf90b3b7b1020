//! The commands that use a real network.

mod recv;
mod send;

/// The commands that use a real network.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Send video as RTP over UDP, in real time
    ///
    /// Periodic pictures go to PORT as a plain stream that any receiver plays, RTCP to PORT+1, and
    /// everything else to PORT+2. Nothing is encrypted or authenticated. Ctrl-C finishes cleanly.
    #[command(after_help = send::EXAMPLES)]
    Send(Box<send::SendArgs>),
    /// Receive RTP from `rescu send` or any H.261 or H.263 sender, repair it, and write the pictures
    ///
    /// It listens on PORT and the next two, and follows whichever scheme the sender uses. It ends
    /// when the sender says goodbye, or on Ctrl-C.
    #[command(after_help = recv::EXAMPLES)]
    Recv(Box<recv::RecvArgs>),
}

impl Command {
    /// Carries the command out.
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Send(arguments) => arguments.run(),
            Self::Recv(arguments) => arguments.run(),
        }
    }
}

/// How many pictures wait for an output that blocks: about 20 MB of CIF, or 180 MB of 720p.
const PICTURE_BACKLOG: usize = 128;
