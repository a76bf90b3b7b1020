//! The view of a picture that the measures take.

use ndarray::ArrayView2;
use rescu_codec::{Component, Picture};

use crate::media::Size;

/// The Y, Cb and Cr planes of an 8-bit 4:2:0 picture of any size.
#[derive(Clone, Copy, Debug)]
pub struct Planes<'a>([ArrayView2<'a, u8>; 3]);

impl<'a> Planes<'a> {
    /// Views `samples`, which holds the three planes of a picture of `size` one after another.
    ///
    /// # Panics
    ///
    /// If `samples` is too short.
    pub fn new(size: Size, mut samples: &'a [u8]) -> Self {
        Self(size.planes().map(|size| {
            let plane = samples.split_off(..size.area()).expect("a whole picture");
            ArrayView2::from_shape((size.height(), size.width()), plane).expect("a whole plane")
        }))
    }

    /// The same plane of two pictures, which must be of one size.
    pub(super) fn pair<'b>(
        self,
        other: Planes<'b>,
        component: Component,
    ) -> (ArrayView2<'a, u8>, ArrayView2<'b, u8>) {
        let (ours, theirs) = (self.0[component as usize], other.0[component as usize]);
        assert_eq!(ours.dim(), theirs.dim(), "pictures of one size");
        (ours, theirs)
    }
}

impl<'a> From<&'a Picture> for Planes<'a> {
    fn from(picture: &'a Picture) -> Self {
        Self::new(picture.format().into(), picture.as_bytes())
    }
}

/// The samples of whole rows of a plane.
pub(super) fn samples(rows: ArrayView2<'_, u8>) -> &[u8] {
    rows.to_slice().expect("rows follow one another")
}
