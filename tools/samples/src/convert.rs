//! From any planar frame to 8-bit 4:2:0 in BT.601's range and colours, at any size.

use anyhow::Result;
use fast_image_resize::images::TypedImage;
use fast_image_resize::pixels::U8;
use fast_image_resize::{FilterType, ResizeAlg, ResizeOptions, Resizer};
use rescu::Picture;

use crate::framing::{Area, Framing};
use crate::layout::{Layout, Size};

/// Y, Cb and Cr of black.
const BLACK: [u8; 3] = [16, 128, 128];

/// A coded `picture` scaled to `size`, between bars if that has another shape.
pub fn resize(picture: &Picture, size: rescu::Size) -> Result<Picture> {
    let framing = Framing::fit(&Layout::coded(picture.size()), size, false)?;
    scale(picture, size, framing)
}

/// `picture` scaled to fill `size`.
pub fn stretch(picture: &Picture, size: rescu::Size) -> Result<Picture> {
    scale(picture, size, Framing::filling(size.into()))
}

fn scale(picture: &Picture, size: rescu::Size, framing: Framing) -> Result<Picture> {
    let (mut frame, mut scaled) = (picture.clone(), Picture::with_size(size));
    Converter::new(Layout::coded(picture.size()), framing)
        .convert(frame.as_bytes_mut(), scaled.as_bytes_mut())?;
    Ok(scaled)
}

/// Converts frames of one layout.
pub struct Converter {
    from: Layout,
    framing: Framing,
    /// The 8-bit studio value of each luma and each chroma value, unless they are that already.
    levels: Option<[Vec<u8>; 2]>,
    resizer: Resizer,
}

impl Converter {
    pub fn new(from: Layout, framing: Framing) -> Self {
        let levels = (from.depth > 8 || from.full_range).then(|| levels(&from));
        Self { from, framing, levels, resizer: Resizer::new() }
    }

    /// Fills `picture` from `frame`, which it uses as working space.
    pub fn convert(&mut self, mut frame: &mut [u8], picture: &mut [u8]) -> Result<()> {
        let sources = [Some(self.from.size), self.from.chroma(), self.from.chroma()];
        let (planes, windows) = (self.framing.picture.planes(), self.framing.active.planes());
        let mut rest = &mut *picture;

        for (index, source) in sources.into_iter().enumerate() {
            let (size, window) = (planes[index], windows[index]);
            let plane = rest.split_off_mut(..size.area()).expect("a whole picture");
            let Some(source) = source else {
                plane.fill(BLACK[index]);
                continue;
            };
            let samples = frame
                .split_off_mut(..source.area() * self.from.sample_bytes())
                .expect("a whole frame");
            if let Some(levels) = &self.levels {
                narrow(samples, self.from.sample_bytes(), &levels[index.min(1)]);
            }

            let (width, height) = sides(source);
            let source =
                TypedImage::<U8>::from_buffer(width, height, &mut samples[..source.area()])?;
            let [(left, width), (top, height)] =
                [(width, self.framing.kept.0), (height, self.framing.kept.1)].map(middle);
            let options = ResizeOptions::new()
                .resize_alg(ResizeAlg::Convolution(FilterType::CatmullRom))
                .crop(left, top, width, height);

            // The resizer is compiled anew for each pair of image types, and is large. So both sides
            // are of the type that it uses between its passes, and the bars are added afterwards.
            let (width, height) = sides(window.size);
            let start = &mut plane[..window.size.area()];
            let mut scaled = TypedImage::<U8>::from_buffer(width, height, start)?;
            self.resizer.resize_typed(&source, &mut scaled, &options)?;
            add_bars(plane, size, window, BLACK[index]);
        }
        if let Some(matrix) = self.from.foreign_matrix() {
            matrix.convert(self.framing.picture, picture);
        }
        Ok(())
    }
}

/// Moves the samples at the start of `plane` into `window`, and fills the rest with `black`.
fn add_bars(plane: &mut [u8], size: Size, window: Area, black: u8) {
    let (width, mut end) = (window.size.width(), plane.len());
    // Every row moves towards the end, so the last goes first.
    for row in (0..window.size.height()).rev() {
        let start = (window.top + row) * size.width() + window.left;
        plane.copy_within(row * width..(row + 1) * width, start);
        plane[start + width..end].fill(black);
        end = start;
    }
    plane[..end].fill(black);
}

/// The start and length of the middle `share` of a side, which is at least one sample.
fn middle((side, share): (u32, f64)) -> (f64, f64) {
    let length = (f64::from(side) * share).max(1.0);
    ((f64::from(side) - length) / 2.0, length)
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
    use super::*;
    use crate::layout::Sampling;

    fn plain(size: &str) -> Layout {
        Layout::plain(size.parse().unwrap())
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
            Converter::new(layout, Framing::filling(layout.size))
                .convert(&mut frame, &mut picture)
                .unwrap();
            picture
        };
        assert_eq!(convert(8, true, [0, 128, 255, 255]), [16, 126, 235, 235, 128, 128]);
        assert_eq!(convert(10, false, [64, 502, 940, 9999]), [16, 126, 235, 255, 128, 128]);
        assert_eq!(convert(16, true, [0, 32768, 65535, 0]), [16, 126, 235, 16, 128, 128]);
    }
}
