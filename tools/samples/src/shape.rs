//! The shapes of coded pictures, and the size at which an input is coded.

use rescu::{Codec, Format};

use crate::layout::{Layout, Size};

/// The width and height of H.263's five standard formats, of which H.261 has two.
pub const STANDARD_FORMATS: [(usize, usize); 5] =
    [(128, 96), (176, 144), (352, 288), (704, 576), (1408, 1152)];

/// Shapes this close to one another count as the same, since a sliver of black would be worse.
const TOLERANCE: f64 = 0.03;

pub fn is_standard(size: Size) -> bool {
    STANDARD_FORMATS.contains(&(size.width(), size.height()))
}

/// The width and height of a sample in a coded picture of `size`.
pub fn sample_shape(size: Size) -> (usize, usize) {
    if is_standard(size) { (12, 11) } else { (1, 1) }
}

/// The width over the height of a coded picture of `size`, as it is shown.
pub(crate) fn picture_aspect(size: Size) -> f64 {
    let (across, down) = sample_shape(size);
    (size.width() * across) as f64 / (size.height() * down) as f64
}

/// Whether a ratio of two shapes is as good as 1.
pub(crate) fn is_same_shape(ratio: f64) -> bool {
    (ratio - 1.0).abs() < TOLERANCE
}

/// The size at which `codec` codes an input when none is asked for.
pub fn natural_size(codec: Codec, layout: &Layout) -> rescu::Size {
    let (width, height) = (layout.size.width(), layout.size.height());
    if codec == Codec::H261 {
        let is_small = width <= Format::Qcif.width() && height <= Format::Qcif.height();
        return if is_small { Format::Qcif } else { Format::Cif }.into();
    }
    let stays = is_standard(layout.size) || is_same_shape(layout.sample_aspect);
    let stretch = if stays { 1.0 } else { layout.sample_aspect };
    rescu::Size::nearest((width as f64 * stretch).round() as usize, height)
}

/// `CIF`, `QCIF`, or the likes of `1280x720`.
pub fn size_name(size: rescu::Size) -> String {
    Format::try_from(size).map_or_else(|_| size.to_string(), |format| format.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn h263_keeps_the_size_and_the_shape_as_far_as_it_can() {
        for (size, sample_aspect, coded) in [
            ("1280x720", 1.0, "1280x720"),
            ("854x480", 1280.0 / 1281.0, "852x480"),
            ("720x1280", 1.0, "648x1152"),
            ("3840x2160", 1.0, "2048x1152"),
            ("1x1", 1.0, "4x4"),
            ("720x576", 64.0 / 45.0, "1024x576"),
            ("720x480", 8.0 / 9.0, "640x480"),
            ("1440x1080", 4.0 / 3.0, "1920x1080"),
            ("352x288", 12.0 / 11.0, "352x288"),
            ("128x96", 1.0, "128x96"),
            ("704x576", 16.0 / 11.0, "704x576"),
        ] {
            let layout = Layout { sample_aspect, ..Layout::plain(size.parse().unwrap()) };
            assert_eq!(natural_size(Codec::H263, &layout).to_string(), coded, "{size}");
        }
    }
}
