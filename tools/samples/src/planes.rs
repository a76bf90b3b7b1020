//! The view of a picture that the measures take.

use ndarray::{ArrayView2, Axis, CowArray, Ix2, Slice};
use rescu_codec::{Component, Picture};

use crate::{Area, Size};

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

    /// The part of the picture in `area`.
    ///
    /// # Panics
    ///
    /// If that reaches outside it.
    pub fn within(mut self, area: Area) -> Self {
        for (plane, Area { left, top, size }) in self.0.iter_mut().zip(area.planes()) {
            plane.slice_axis_inplace(Axis(0), Slice::from(top..top + size.height()));
            plane.slice_axis_inplace(Axis(1), Slice::from(left..left + size.width()));
        }
        self
    }

    /// The same plane of two pictures, which must be of one size, with no gaps between the rows.
    pub(crate) fn pair<'b>(
        &'b self,
        other: &'b Planes<'_>,
        component: Component,
    ) -> [CowArray<'b, u8, Ix2>; 2] {
        let (ours, theirs) = (&self.0[component as usize], &other.0[component as usize]);
        assert_eq!(ours.dim(), theirs.dim(), "pictures of one size");
        [ours.as_standard_layout(), theirs.as_standard_layout()]
    }
}

impl<'a> From<&'a Picture> for Planes<'a> {
    fn from(picture: &'a Picture) -> Self {
        Self::new(picture.size().into(), picture.as_bytes())
    }
}

/// The samples of whole rows of a plane.
pub(crate) fn samples(rows: ArrayView2<'_, u8>) -> &[u8] {
    rows.to_slice().expect("rows follow one another")
}
