//! What comes out of a decoder.

use rescu_codec::{Damage, MacroblockSet, ModeCounts, Picture, PictureReport};

use crate::container::ReadError;
use crate::units::{FrameRate, PictureNumber};

/// Something wrong with the stream. Decoding may go on after any of these.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// A `.rescu` file is damaged, cut short or too new.
    #[error(transparent)]
    File(#[from] ReadError),
    /// A picture breaks H.261's syntax. It comes next, with what was lost concealed.
    #[error("picture {number} is damaged: {damage}")]
    Syntax {
        /// The picture.
        number: PictureNumber,
        /// The first fault in it.
        damage: Damage,
    },
    /// A picture's reference is gone. It comes next, predicted from the last periodic picture.
    #[error("picture {number} predicts from picture {reference}, which is missing")]
    MissingReference {
        /// The picture.
        number: PictureNumber,
        /// Its reference.
        reference: PictureNumber,
    },
    /// The picture that came last lacks its end.
    #[error("the stream is cut short in picture {0}")]
    CutShort(PictureNumber),
    /// Part of an H.261 stream belongs to no picture.
    #[error("{len} stray bytes before picture {before}")]
    Stray {
        /// The next picture.
        before: PictureNumber,
        /// How many bytes.
        len: u64,
    },
    /// The input ended with no sign of a picture.
    #[error("this is neither an H.261 stream nor a .rescu file")]
    Unrecognised,
}

/// Everything about a decoded picture but its samples.
#[derive(Clone, Debug)]
pub(super) struct Description {
    pub number: PictureNumber,
    pub frame_rate: Option<FrameRate>,
    pub reference: Option<PictureNumber>,
    pub periodic: bool,
    pub report: PictureReport,
}

/// One picture, borrowed from its [`Decoder`](crate::Decoder).
#[derive(Clone, Debug)]
pub struct DecodedPicture<'a> {
    pub(super) picture: &'a Picture,
    pub(super) description: Description,
}

impl<'a> DecodedPicture<'a> {
    /// The samples.
    pub fn picture(&self) -> &'a Picture {
        self.picture
    }

    /// The picture's place in the source. Plain H.261 does not keep that, so there it counts the
    /// coded pictures.
    pub fn number(&self) -> PictureNumber {
        self.description.number
    }

    /// The rate at which those numbers count, if the stream says. Plain H.261 has only the
    /// [`temporal_reference`](Self::temporal_reference).
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.description.frame_rate
    }

    /// The picture that this one predicts from; `None` for an intra picture.
    pub fn reference(&self) -> Option<PictureNumber> {
        self.description.reference
    }

    /// Whether later pictures may predict from this one. In plain H.261 that is always so.
    pub fn is_periodic(&self) -> bool {
        self.description.periodic
    }

    /// TR: the picture's time in ticks of 1001/30000 s, modulo 32.
    pub fn temporal_reference(&self) -> u8 {
        self.description.report.header.map_or(0, |header| header.temporal_reference)
    }

    /// The coded picture's length in bits, with any padding.
    pub fn bit_len(&self) -> usize {
        self.description.report.bit_len
    }

    /// The mean QUANT of the macroblocks that were sent.
    pub fn quant(&self) -> f32 {
        self.description.report.mean_quant
    }

    /// How many macroblocks were sent in each way.
    pub fn modes(&self) -> ModeCounts {
        self.description.report.modes
    }

    /// The macroblocks that were copied from the reference because their data is damaged or absent.
    pub fn concealed(&self) -> MacroblockSet {
        self.description.report.lost
    }
}
