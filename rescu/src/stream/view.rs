//! Planes as `ndarray` views.

use ndarray::{ArrayView2, ShapeBuilder};
use rescu_codec::Plane;

/// A plane as an array indexed by `[row, column]`, with no copy. Needs the `ndarray` feature.
///
/// ```
/// use rescu::{Component, Format, Picture};
///
/// let mut picture = Picture::new(Format::Qcif);
/// picture.plane_mut(Component::Cb)[2 * 88 + 5] = 7;
/// let view = rescu::plane_view(picture.plane(Component::Cb));
/// assert_eq!((view.dim(), view[[2, 5]]), ((72, 88), 7));
/// ```
pub fn plane_view(plane: Plane<'_>) -> ArrayView2<'_, u8> {
    let shape = (plane.height(), plane.width()).strides((plane.stride(), 1));
    ArrayView2::from_shape(shape, plane.data()).expect("a plane holds all of its rows")
}
