//! A moving picture for the tests.

use std::array::from_fn;

use rescu_codec::{Component, Picture, Size};

use crate::rtp::scramble;

/// Picture `number` of a textured scene: a still top third over two bands that slide different
/// ways, all three with a patch that flickers, so that every kind of macroblock occurs.
pub(crate) fn scene(size: impl Into<Size>, number: u64) -> Picture {
    let size = size.into();
    let mut picture = Picture::with_size(size);
    for component in Component::ALL {
        let scale = if component == Component::Y { 1 } else { 2 };
        let (width, height) = (size.width() / scale, size.height() / scale);
        for (row, samples) in picture.plane_mut(component).chunks_mut(width).enumerate() {
            let y = (row * scale) as u64;
            let (right, down) = [(0, 0), (2 * number, 0), (number, number)][row * 3 / height];
            paint(samples, right, y + down, scale as u64);
            if y % 48 < 16 && width >= 64 / scale {
                paint(&mut samples[32 / scale..64 / scale], 32 + 37 * number, y, scale as u64);
            }
        }
    }
    picture
}

/// A line of the texture from `(x, y)`, at every `step`-th sample.
fn paint(mut samples: &mut [u8], mut x: u64, y: u64, step: u64) {
    // The ramp repeats every 16 samples, and a blotch is 12 wide.
    let ramp: [u8; 16] = from_fn(|at| (40 + (3 * (x + step * at as u64) + 5 * y) % 48) as u8);
    samples.chunks_mut(ramp.len()).for_each(|run| run.copy_from_slice(&ramp[..run.len()]));
    while !samples.is_empty() {
        let length = (12 - x % 12).div_ceil(step);
        let run = samples.split_off_mut(..samples.len().min(length as usize)).unwrap();
        let blotch = (scramble((x / 12) << 32 | (y / 12)) % 128) as u8;
        run.iter_mut().for_each(|sample| *sample = sample.wrapping_add(blotch));
        x += length * step;
    }
}
