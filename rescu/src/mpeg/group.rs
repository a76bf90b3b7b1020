//! The pictures from one I picture to the next.

use std::time::Duration;

use super::frames::Frame;
use super::headers::Format;
use crate::plan::{Gop, Kind};
use crate::units::FrameRate;

/// A coded frame: one frame picture, or two field pictures.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Its type, or that of its first field.
    pub kind: Kind,
    /// Its place in the order in which its group is shown, from 0.
    pub place: usize,
    /// When it is shown, from the group's first.
    pub time: Duration,
    /// The mean of the quantisers with which its slices begin.
    pub quant: f32,
    /// Its part of the stream, with the headers before it. Every I picture has a sequence header.
    pub data: Vec<u8>,
}

/// An I picture and the pictures that are coded after it, up to the next I picture.
///
/// The B pictures that are coded straight after the I picture are shown before it. In an open
/// group they also predict from the group before.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pictures: Vec<Picture>,
    format: Format,
    duration: Duration,
    is_closed: bool,
}

impl Group {
    /// `frames` are in coding order, and begin with the I picture.
    pub(super) fn new(frames: Vec<Frame>) -> Self {
        let format = frames[0].format;
        let is_closed = frames[0].is_closed || frames.get(1).is_none_or(|it| it.kind != Kind::B);
        let time = |field_periods: u64| format.frame_rate.time_of(field_periods) / 2;
        let (mut pictures, mut elapsed) = (Vec::new(), 0);
        let mut frames = frames.into_iter().peekable();
        while let Some(reference) = frames.next() {
            // A reference is shown after the B pictures that are coded straight after it.
            let first = pictures.len();
            let between = std::iter::from_fn(|| frames.next_if(|frame| frame.kind == Kind::B));
            for Frame { kind, data, quantiser, field_periods, .. } in between.chain([reference]) {
                let place = pictures.len();
                pictures.push(Picture { kind, place, time: time(elapsed), quant: quantiser, data });
                elapsed += u64::from(field_periods);
            }
            pictures[first..].rotate_right(1);
        }
        Self { pictures, format, duration: time(elapsed), is_closed }
    }

    /// The pictures, in coding order.
    pub fn pictures(&self) -> &[Picture] {
        &self.pictures
    }

    /// Whether it predicts from no earlier group.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// How long it plays.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The width and the height of the pictures.
    pub fn size(&self) -> (usize, usize) {
        (self.format.width, self.format.height)
    }

    /// The rate that the stream states. Pictures that repeat a field come more slowly.
    pub fn frame_rate(&self) -> FrameRate {
        self.format.frame_rate
    }

    /// The pattern that groups like this one make. It starts at the I picture, so the B pictures
    /// that are shown before that come last.
    pub fn pattern(&self) -> Gop {
        let mut kinds = vec![Kind::I; self.pictures.len()];
        self.pictures.iter().for_each(|picture| kinds[picture.place] = picture.kind);
        kinds.rotate_left(self.pictures[0].place);
        Gop::of_mpeg(kinds)
    }

    /// The position of one of its pictures in a pattern of `length` that repeats.
    pub(crate) fn position(&self, picture: &Picture, length: usize) -> usize {
        let after_intra = picture.place as isize - self.pictures[0].place as isize;
        after_intra.rem_euclid(length as isize) as usize
    }

    /// Whether the two differ in nothing but their quality, so that either can be sent.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let outline = |picture: &Picture| (picture.kind, picture.time);
        (self.format, self.duration) == (other.format, other.duration)
            && self.pictures.iter().map(outline).eq(other.pictures.iter().map(outline))
    }
}
