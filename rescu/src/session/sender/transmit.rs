//! What a sender hands to the application.

use super::peers::PeerId;
use crate::session::PathEstimate;
use crate::units::{PictureNumber, Ptdd};

/// What a datagram carries.
///
/// A stock receiver understands `Periodic` and `Control` only. To serve one, send `Periodic` to the
/// RTP port, `Control` to the RTCP port, and the rest to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PacketKind {
    /// Part of a periodic picture: plain RFC 4587 or RFC 4629.
    Periodic,
    /// Part of a picture that nothing predicts from.
    NonPeriodic,
    /// A periodic packet sent again (RFC 4588).
    Retransmission,
    /// Reed-Solomon parity.
    Parity,
    /// Part of a priority-encoded group of pictures.
    Priority,
    /// RTCP.
    Control,
}

/// A datagram to send.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmit {
    /// The UDP payload.
    pub data: Vec<u8>,
    /// What it carries.
    pub kind: PacketKind,
    /// The one receiver that it is for, or `None` for all.
    pub to: Option<PeerId>,
    /// How much of `data` is RTP header, extension and payload header.
    pub header_bytes: usize,
    /// For the first sending of a media packet: its picture, and its place in it from 0. A
    /// priority-encoded packet counts as one of its group's first picture.
    pub origin: Option<(PictureNumber, usize)>,
}

/// What became of a picture given to a [`Sender`](super::Sender).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SentPicture {
    /// Its place in the source.
    pub number: PictureNumber,
    /// False if it was left out to keep to the bit rate.
    pub coded: bool,
    /// Whether later pictures may predict from it.
    pub periodic: bool,
    /// What it predicts from; `None` for an intra picture or one left out.
    pub reference: Option<PictureNumber>,
    /// Whether it answers a receiver's report of damage.
    pub replenishment: bool,
    /// Its coded bits.
    pub bits: usize,
    /// Its mean QUANT.
    pub quant: f32,
    /// The media packets that carry it.
    pub packets: usize,
    /// The parity packets that protect it.
    pub parity: usize,
    /// The PTDD in force.
    pub ptdd: Ptdd,
    /// Whether receivers are asked to request lost packets.
    pub retransmission: bool,
    /// The worst path that reports are coming back from.
    pub estimate: Option<PathEstimate>,
    /// The playable pictures a second that the scheme's plan expects, if it plans for that.
    pub predicted_fps: Option<f64>,
}

impl SentPicture {
    pub(super) fn left_out(
        number: PictureNumber,
        ptdd: Ptdd,
        estimate: Option<PathEstimate>,
        predicted_fps: Option<f64>,
    ) -> Self {
        Self {
            number,
            coded: false,
            periodic: false,
            reference: None,
            replenishment: false,
            bits: 0,
            quant: 0.0,
            packets: 0,
            parity: 0,
            ptdd,
            retransmission: false,
            estimate,
            predicted_fps,
        }
    }
}

/// Running totals of what a [`Sender`](super::Sender) has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SenderStats {
    /// Datagrams sent, of every kind.
    pub packets: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// Packets sent again.
    pub retransmissions: u64,
    /// Pictures that answered a report of damage.
    pub replenishments: u64,
    /// Feedback datagrams that were malformed or about another sender.
    pub ignored_feedback: u64,
}
