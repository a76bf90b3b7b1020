//! Decoding a plain H.261 stream.

mod picture;
mod splitter;

pub use picture::{Damage, ModeCounts, PictureReport, decode_picture};
pub use splitter::Splitter;

use crate::picture::Picture;
use crate::syntax::PictureHeader;

/// Decodes an H.261 stream that arrives in pieces of any size. Damage never stops it: each
/// picture comes with a report.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    splitter: Splitter,
    /// The last picture decoded, and room for the next.
    pictures: Option<[Picture; 2]>,
    empty_pictures: u64,
}

/// A picture from a [`Decoder`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecodedPicture<'a> {
    /// The samples.
    pub picture: &'a Picture,
    /// What its bits held.
    pub report: PictureReport,
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next bytes of the stream.
    pub fn push(&mut self, bytes: &[u8]) {
        self.splitter.push(bytes);
    }

    /// Says that the stream has ended, which completes its last picture.
    pub fn finish(&mut self) {
        self.splitter.finish();
    }

    /// Decodes the next picture, if all of it has arrived.
    pub fn next_picture(&mut self) -> Option<DecodedPicture<'_>> {
        let report = loop {
            let bits = self.splitter.next_range()?;
            match decode_next(&mut self.pictures, self.splitter.buffer(), bits) {
                Some(report) => break report,
                None => self.empty_pictures += 1,
            }
        };
        let picture = self.last_picture()?;
        Some(DecodedPicture { picture, report })
    }

    /// The picture that [`next_picture`](Self::next_picture) last gave.
    pub fn last_picture(&self) -> Option<&Picture> {
        self.pictures.as_ref().map(|[last, _]| last)
    }

    /// The bytes so far that belong to no picture.
    pub fn discarded_bytes(&self) -> u64 {
        self.splitter.discarded_bytes()
    }

    /// The picture start codes so far that no GOB followed, and that therefore gave no picture.
    /// Some encoders end a stream with one.
    pub fn empty_pictures(&self) -> u64 {
        self.empty_pictures
    }
}

fn decode_next(
    pictures: &mut Option<[Picture; 2]>,
    data: &[u8],
    bits: std::ops::Range<usize>,
) -> Option<PictureReport> {
    let format = PictureHeader::read(data, bits.clone()).ok()?.format;
    let decode = |[last, next]: &mut [Picture; 2]| {
        let report = decode_picture(data, bits.clone(), last, next);
        std::mem::swap(last, next);
        Some(report).filter(|report| report.gobs > 0)
    };
    if pictures.as_ref().map(|[last, _]| last.format()) != Some(format) {
        // One wrong bit must not throw the reference away, so a change of format is believed
        // only of a picture that is whole.
        let mut fresh = [Picture::new(format), Picture::new(format)];
        let report = decode(&mut fresh)?;
        if pictures.is_none() || (report.damage.is_none() && report.lost.is_empty()) {
            *pictures = Some(fresh);
            return Some(report);
        }
    }
    decode(pictures.as_mut()?)
}
