//! From any planar frame to 8-bit 4:2:0 in studio range, at any size.

use anyhow::Result;
use fast_image_resize::images::{TypedCroppedImageMut, TypedImage, TypedImageRef};
use fast_image_resize::pixels::U8;
use fast_image_resize::{FilterType, ResizeAlg, ResizeOptions, Resizer};
use rescu_codec::{Format, Picture};

use super::layout::{Layout, Size};

/// The shape of an H.261 picture (3.1), which makes its samples 12:11.
const PICTURE_ASPECT: f64 = 4.0 / 3.0;
/// Shapes this close to it are stretched, since a sliver of black would be worse.
const ASPECT_TOLERANCE: f64 = 0.03;
/// Y, Cb and Cr of black.
const BLACK: [u8; 3] = [16, 128, 128];

/// The largest part of a `format` picture that shows `layout` in its own shape.
pub(super) fn fit(layout: &Layout, format: Format) -> Result<Size> {
    let (width, height) = (layout.size.width(), layout.size.height());
    // Multiples of QCIF have H.261's samples, though files rarely say so.
    let is_common_format = width * 9 == height * 11 && layout.sample_aspect == 1.0;
    let excess = width as f64 * layout.sample_aspect / height as f64 / PICTURE_ASPECT;
    let even = |side: f64| ((side / 2.0).round() as usize).max(1) * 2;
    if layout.size == format.into() || is_common_format || (excess - 1.0).abs() < ASPECT_TOLERANCE {
        Ok(format.into())
    } else if excess > 1.0 {
        Size::new(format.width(), even(format.height() as f64 / excess))
    } else {
        Size::new(even(format.width() as f64 * excess), format.height())
    }
}

/// `picture` scaled to `format`.
pub fn resize(picture: &Picture, format: Format) -> Result<Picture> {
    let (from, to) = (Layout::plain(picture.format().into()), format.into());
    let (mut frame, mut resized) = (picture.clone(), Picture::new(format));
    Converter::new(from, to, to).convert(frame.as_bytes_mut(), resized.as_bytes_mut())?;
    Ok(resized)
}

/// Converts frames of one layout.
pub(super) struct Converter {
    from: Layout,
    to: Size,
    /// The part of `to` that the frame fills, in the middle of black bars.
    window: Size,
    /// The 8-bit studio value of each luma and each chroma value, unless they are that already.
    levels: Option<[Vec<u8>; 2]>,
    resizer: Resizer,
}

impl Converter {
    pub fn new(from: Layout, to: Size, window: Size) -> Self {
        let levels = (from.depth > 8 || from.full_range).then(|| levels(&from));
        Self { from, to, window, levels, resizer: Resizer::new() }
    }

    /// Fills `picture` from `frame`, which it uses as working space.
    pub fn convert(&mut self, mut frame: &mut [u8], mut picture: &mut [u8]) -> Result<()> {
        let sources = [Some(self.from.size), self.from.chroma(), self.from.chroma()];
        let (planes, windows) = (self.to.planes(), self.window.planes());
        // Bars are counted in chroma samples, so that the planes stay aligned.
        let left = (planes[1].width() - windows[1].width()) / 2;
        let top = (planes[1].height() - windows[1].height()) / 2;

        for (index, source) in sources.into_iter().enumerate() {
            let (size, window) = (planes[index], windows[index]);
            let plane = picture.split_off_mut(..size.area()).expect("a whole picture");
            plane.fill(BLACK[index]);
            let Some(source) = source else { continue };
            let samples = frame
                .split_off_mut(..source.area() * self.from.sample_bytes())
                .expect("a whole frame");
            if let Some(levels) = &self.levels {
                narrow(samples, self.from.sample_bytes(), &levels[index.min(1)]);
            }

            let ((width, height), scale) = (sides(source), if index == 0 { 2 } else { 1 });
            let source =
                TypedImageRef::<U8>::from_buffer(width, height, &samples[..source.area()])?;
            let (width, height) = sides(size);
            let plane = TypedImage::<U8>::from_buffer(width, height, plane)?;
            let (width, height) = sides(window);
            let mut window = TypedCroppedImageMut::new(
                plane,
                scale * left as u32,
                scale * top as u32,
                width,
                height,
            )?;
            let options =
                ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::CatmullRom));
            self.resizer.resize_typed(&source, &mut window, &options)?;
        }
        Ok(())
    }
}

fn sides(size: Size) -> (u32, u32) {
    (size.width() as u32, size.height() as u32)
}

/// The tables for luma and chroma, after the quantisation equations of BT.601 and BT.2100.
fn levels(layout: &Layout) -> [Vec<u8>; 2] {
    let count = 1u32 << layout.depth;
    let table = |zero_in: u32, zero_out: f64, span: f64| {
        let level = |value: u32| match layout.full_range {
            true => {
                zero_out + span * (f64::from(value) - f64::from(zero_in)) / f64::from(count - 1)
            }
            false => f64::from(value) * 256.0 / f64::from(count),
        };
        (0..count).map(|value| level(value).round() as u8).collect()
    };
    [table(0, 16.0, 219.0), table(count / 2, 128.0, 224.0)]
}

/// Maps each sample through `levels`, packing the results at the front of `samples`.
fn narrow(samples: &mut [u8], sample_bytes: usize, levels: &[u8]) {
    for index in 0..samples.len() / sample_bytes {
        let value = match sample_bytes {
            1 => samples[index].into(),
            _ => u16::from_le_bytes([samples[2 * index], samples[2 * index + 1]]),
        };
        samples[index] = levels[usize::from(value).min(levels.len() - 1)];
    }
}

#[cfg(test)]
mod tests {
    use super::super::layout::Sampling;
    use super::*;

    fn plain(size: &str) -> Layout {
        Layout::plain(size.parse().unwrap())
    }

    #[test]
    fn shapes_are_kept_inside_a_four_by_three_picture() {
        let window = |size, sample_aspect| {
            fit(&Layout { sample_aspect, ..plain(size) }, Format::Cif).unwrap().to_string()
        };
        assert_eq!(window("640x480", 1.0), "352x288");
        assert_eq!(window("4cif", 1.0), "352x288");
        assert_eq!(window("720x480", 10.0 / 11.0), "352x288");
        assert_eq!(window("1080p", 1.0), "352x216");
        assert_eq!(window("720x576", 64.0 / 45.0), "352x216");
        assert_eq!(window("100x100", 1.0), "264x288");
        assert_eq!(window("8192x1", 1.0), "352x2");
    }

    #[test]
    fn black_grey_and_white_land_on_the_studio_levels() {
        let convert = |depth, full_range, values: [u16; 4]| {
            let layout = Layout { sampling: Sampling::Mono, depth, full_range, ..plain("2x2") };
            let mut frame: Vec<_> = values
                .iter()
                .flat_map(|value| value.to_le_bytes()[..layout.sample_bytes()].to_vec())
                .collect();
            let mut picture = [0; 6];
            Converter::new(layout, layout.size, layout.size)
                .convert(&mut frame, &mut picture)
                .unwrap();
            picture
        };
        assert_eq!(convert(8, true, [0, 128, 255, 255]), [16, 126, 235, 235, 128, 128]);
        assert_eq!(convert(10, false, [64, 502, 940, 9999]), [16, 126, 235, 255, 128, 128]);
        assert_eq!(convert(16, true, [0, 32768, 65535, 0]), [16, 126, 235, 16, 128, 128]);
    }
}
