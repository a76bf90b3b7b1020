//! A painting with transparent parts, which can be drawn at a fraction of a sample.

use std::array;
use std::num::Wrapping;
use std::ops::Range;

use super::paint::Paint;
use crate::layout::Size;

/// Positions are rounded to this many steps a sample.
const STEPS: i32 = 16;

/// BT.601: each component's value for black, and the weights of red, green and blue.
const COMPONENTS: [(f32, [f32; 3]); 3] = [
    (16.0, [65.481, 128.553, 24.966]),
    (128.0, [-37.797, -74.203, 112.0]),
    (128.0, [112.0, -93.786, -18.214]),
];

/// The Y, Cb and Cr planes of a painting.
pub(super) struct Layer([Plane; 3]);

struct Plane {
    width: usize,
    /// Sample values, already multiplied by their cover.
    values: Vec<u8>,
    /// How much of the background shows through each sample, out of 255.
    clear: Vec<u8>,
    /// For each row, whether none does.
    solid_rows: Vec<bool>,
}

impl Layer {
    /// Asks `paint` for every sample of an even `width` and `height`.
    pub fn new(width: usize, height: usize, paint: impl Fn(f32, f32) -> Paint) -> Self {
        let painting: Vec<_> =
            (0..width * height).map(|at| paint((at % width) as f32, (at / width) as f32)).collect();
        Self(array::from_fn(|component| {
            let (black, weights) = COMPONENTS[component];
            let step = if component == 0 { 1 } else { 2 };
            let corners =
                (0..height).step_by(step).flat_map(|y| (y * width..(y + 1) * width).step_by(step));
            let (values, clear): (_, Vec<_>) = corners
                .map(|corner| {
                    let (mut value, mut cover) = (0.0, 0.0);
                    for offset in &[0, 1, width, width + 1][..step * step] {
                        let Paint { colour: [red, green, blue], cover: covered } =
                            painting[corner + offset];
                        value += black * covered
                            + weights[0] * red
                            + weights[1] * green
                            + weights[2] * blue;
                        cover += covered;
                    }
                    let count = (step * step) as f32;
                    ((value / count + 0.5) as u8, (255.5 - 255.0 * cover / count) as u8)
                })
                .unzip();
            Plane {
                width: width / step,
                solid_rows: clear
                    .chunks(width / step)
                    .map(|row| row.iter().all(|&clear| clear == 0))
                    .collect(),
                values,
                clear,
            }
        }))
    }

    /// Draws the painting over a 4:2:0 `picture`, with its top left corner at (`x`, `y`).
    pub fn draw(&self, mut picture: &mut [u8], size: Size, x: f32, y: f32) {
        for (plane, plane_size) in self.0.iter().zip(size.planes()) {
            let samples = picture.split_off_mut(..plane_size.area()).expect("a whole picture");
            let scale = STEPS as f32 * plane_size.width() as f32 / size.width() as f32;
            plane.draw(samples, plane_size, (x * scale) as i32, (y * scale) as i32);
        }
    }
}

impl Plane {
    fn draw(&self, samples: &mut [u8], size: Size, x: i32, y: i32) {
        let (columns, left, across) = overlap(x, self.width, size.width());
        let (rows, top, down) = overlap(y, self.values.len() / self.width, size.height());
        let [before, above] = [across, down].map(|fraction| STEPS as u16 - fraction);
        let weights = [before * above, across * above, before * down, across * down];

        let (mut values, mut clear) = (vec![0; columns.len()], vec![0; columns.len()]);
        for (row, source_row) in rows.zip(top..) {
            let target = &mut samples[row * size.width()..][columns.clone()];
            let start = source_row * self.width + left;
            if self.solid_rows[source_row] && self.solid_rows[source_row + 1] {
                interpolate(&self.values[start..], self.width, weights, target);
                continue;
            }
            interpolate(&self.values[start..], self.width, weights, &mut values);
            interpolate(&self.clear[start..], self.width, weights, &mut clear);
            for x in 0..target.len() {
                let through = (u16::from(target[x]) * u16::from(clear[x]) + 255) >> 8;
                target[x] = values[x].saturating_add(through as u8);
            }
        }
    }
}

/// Along one axis, for a layer at `position`: the samples that it covers, the layer's sample just
/// before the first of them, and the steps from that one.
fn overlap(position: i32, length: usize, limit: usize) -> (Range<usize>, usize, u16) {
    let (shift, fraction) = ((-position).div_euclid(STEPS), (-position).rem_euclid(STEPS));
    let [start, end] = [0, length as i32 - 1].map(|edge| (edge - shift).clamp(0, limit as i32));
    (
        start as usize..end as usize,
        (start + shift).clamp(0, length as i32 - 1) as usize,
        fraction as u16,
    )
}

/// Fills `row` with the weighted means of two by two squares.
fn interpolate(samples: &[u8], stride: usize, weights: [u16; 4], row: &mut [u8]) {
    let (above, below) = (&samples[..=row.len()], &samples[stride..][..=row.len()]);
    for x in 0..row.len() {
        // The weights add up to 256, so nothing wraps. Checks would keep tests from using vectors.
        let term =
            |sample: u8, corner: usize| Wrapping(u16::from(sample)) * Wrapping(weights[corner]);
        let sum =
            term(above[x], 0) + term(above[x + 1], 1) + term(below[x], 2) + term(below[x + 1], 3);
        row[x] = ((sum + Wrapping(128)).0 >> 8) as u8;
    }
}
