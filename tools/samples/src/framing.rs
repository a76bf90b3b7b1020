//! Where a frame goes in a picture of another shape.

use anyhow::Result;
use rescu::Codec;

use crate::layout::{Layout, Size};
use crate::shape::{is_same_shape, is_standard, natural_size, picture_aspect};

/// A rectangle of a picture, in luma samples. Its corner is on a chroma sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Area {
    /// The columns to its left.
    pub left: usize,
    /// The rows above it.
    pub top: usize,
    /// Its width and height.
    pub size: Size,
}

impl Area {
    /// `size` in the middle of `picture`.
    fn centred(size: Size, picture: Size) -> Self {
        let margin = |inner: usize, outer: usize| (outer - inner) / 4 * 2;
        let left = margin(size.width(), picture.width());
        Self { left, top: margin(size.height(), picture.height()), size }
    }

    /// The same rectangle in each of the Y, Cb and Cr planes.
    pub fn planes(self) -> [Self; 3] {
        let chroma = Self { left: self.left / 2, top: self.top / 2, size: self.size.planes()[1] };
        [self, chroma, chroma]
    }
}

/// How frames are fitted into pictures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Framing {
    pub picture: Size,
    /// What the frame fills. The rest is black bars.
    pub active: Area,
    /// The shares of the frame's width and height that are kept, around its middle.
    pub kept: (f64, f64),
}

impl Framing {
    /// All of the frame, over all of the picture.
    pub fn filling(picture: Size) -> Self {
        Self { picture, active: Area::centred(picture, picture), kept: (1.0, 1.0) }
    }

    /// `layout` in its own shape in a coded picture: between bars, or else with a `crop`.
    pub fn fit(layout: &Layout, coded: rescu::Size, crop: bool) -> Result<Self> {
        let (width, height) = (layout.size.width(), layout.size.height());
        let filling = Self::filling(coded.into());
        let picture = filling.picture;
        // Multiples of QCIF have its samples, though files rarely say so.
        let is_common_format = width * 9 == height * 11 && layout.sample_aspect == 1.0;
        let aspect = match is_common_format {
            true => 4.0 / 3.0,
            false => width as f64 * layout.sample_aspect / height as f64,
        };
        let excess = aspect / picture_aspect(picture);
        let is_enlargement = is_common_format && picture.width() * 9 == picture.height() * 11;
        // Rounding to multiples of 4 can change the shape of a tiny picture by much.
        let is_rounded = coded == natural_size(Codec::H263, layout) && !is_standard(picture);
        if layout.size == picture || is_enlargement || is_rounded || is_same_shape(excess) {
            return Ok(filling);
        }
        let (across, down) = (excess.min(1.0), excess.recip().min(1.0));
        if crop {
            return Ok(Self { kept: (down, across), ..filling });
        }
        let even =
            |side: usize, share: f64| ((side as f64 * share / 2.0).round() as usize).max(1) * 2;
        let size = Size::new(even(picture.width(), across), even(picture.height(), down))?;
        Ok(Self { active: Area::centred(size, picture), ..filling })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(size: &str, sample_aspect: f64, crop: bool) -> Framing {
        let layout = Layout { sample_aspect, ..Layout::plain(size.parse().unwrap()) };
        Framing::fit(&layout, rescu::Format::Cif.into(), crop).unwrap()
    }

    #[test]
    fn shapes_are_kept_inside_a_four_by_three_picture() {
        let window = |size, sample_aspect| fit(size, sample_aspect, false).active.size.to_string();
        assert_eq!(window("640x480", 1.0), "352x288");
        assert_eq!(window("4cif", 1.0), "352x288");
        assert_eq!(window("720x480", 10.0 / 11.0), "352x288");
        assert_eq!(window("1080p", 1.0), "352x216");
        assert_eq!(window("720x576", 64.0 / 45.0), "352x216");
        assert_eq!(window("100x100", 1.0), "264x288");
        assert_eq!(window("8192x1", 1.0), "352x2");
    }

    #[test]
    fn only_the_standard_formats_have_wide_samples() {
        let window = |size: &str, coded: &str| {
            let layout = Layout::plain(size.parse().unwrap());
            Framing::fit(&layout, coded.parse().unwrap(), false).unwrap().active.size.to_string()
        };
        assert_eq!(window("720p", "640x360"), "640x360");
        assert_eq!(window("720p", "704x576"), "704x432");
        assert_eq!(window("cif", "1280x720"), "960x720");
        assert_eq!(window("cif", "528x432"), "528x432");
        assert_eq!(window("6x10", "4x8"), "4x8");
    }

    #[test]
    fn a_crop_keeps_the_largest_four_by_three_part() {
        assert_eq!(fit("1080p", 1.0, true).kept, (0.75, 1.0));
        assert_eq!(fit("100x100", 1.0, true).kept, (1.0, 0.75));
    }
}
