//! From RGB and from other colour matrices to that of BT.601, which H.261 (3.1) and H.263 use.

use std::fmt;

use crate::layout::Size;

/// How Y, Cb and Cr were made from red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    Bt601,
    Bt709,
    Bt2020,
}

/// Sums are kept with this many bits of fraction.
const FRACTION: u32 = 14;

impl Matrix {
    /// The shares of red and of blue in luma.
    fn weights(self) -> (f64, f64) {
        match self {
            Self::Bt601 => (0.299, 0.114),
            Self::Bt709 => (0.2126, 0.0722),
            Self::Bt2020 => (0.2627, 0.0593),
        }
    }

    /// BT.601's Y, Cb and Cr for a colour that has no luma here, all in studio steps from black.
    fn in_bt601(self, cb: f64, cr: f64) -> [f64; 3] {
        let ((kr, kb), (to_kr, to_kb)) = (self.weights(), Self::Bt601.weights());
        let (red, blue) = (2.0 * (1.0 - kr) * cr, 2.0 * (1.0 - kb) * cb);
        let green = -(kr * red + kb * blue) / (1.0 - kr - kb);
        let y = to_kr * red + (1.0 - to_kr - to_kb) * green + to_kb * blue;
        [y * 219.0 / 224.0, (blue - y) / (2.0 * (1.0 - to_kb)), (red - y) / (2.0 * (1.0 - to_kr))]
    }

    /// Converts a 4:2:0 picture of `size`, in studio range, to BT.601. Greys stay as they are.
    pub fn convert(self, size: Size, picture: &mut [u8]) {
        let fixed = |factor: f64| (factor * f64::from(1 << FRACTION)).round() as i32;
        let [of_cb, of_cr] = [(1.0, 0.0), (0.0, 1.0)].map(|(b, r)| self.in_bt601(b, r).map(fixed));
        let mix = |plane: usize, base: u8, cb: u8, cr: u8| {
            let sum = of_cb[plane] * (i32::from(cb) - 128) + of_cr[plane] * (i32::from(cr) - 128);
            (i32::from(base) + ((sum + (1 << (FRACTION - 1))) >> FRACTION)).clamp(0, 255) as u8
        };
        let chroma = size.planes()[1];
        let (luma, rest) = picture.split_at_mut(size.area());
        let (cb, cr) = rest.split_at_mut(chroma.area());
        for (number, row) in luma.chunks_mut(size.width()).enumerate() {
            let start = number / 2 * chroma.width();
            for ((pair, &cb), &cr) in row.chunks_mut(2).zip(&cb[start..]).zip(&cr[start..]) {
                pair.iter_mut().for_each(|y| *y = mix(0, *y, cb, cr));
            }
        }
        for (cb, cr) in cb.iter_mut().zip(cr) {
            (*cb, *cr) = (mix(1, 128, *cb, *cr), mix(2, 128, *cb, *cr));
        }
    }
}

/// Fills the three planes of a 4:4:4 `frame`, in BT.601's studio range, from the pixels of an `image`.
pub fn from_rgb(image: &[u8], frame: &mut [u8]) {
    /// With this many bits of fraction, each factor fits 16 bits, which suits vector instructions.
    const BITS: u32 = 13;
    let (kr, kb) = Matrix::Bt601.weights();
    let kg = 1.0 - kr - kb;
    // For Y, Cb and Cr: the value of black, the scale, and the shares of red, green and blue.
    let equations = [
        (16, 219.0, [kr, kg, kb]),
        (128, 112.0 / (1.0 - kb), [-kr, -kg, 1.0 - kb]),
        (128, 112.0 / (1.0 - kr), [1.0 - kr, -kg, -kb]),
    ];
    let pixels = image.as_chunks::<3>().0;
    for (plane, (black, scale, shares)) in frame.chunks_mut(pixels.len()).zip(equations) {
        let factors = shares.map(|it| (it * scale / 255.0 * f64::from(1 << BITS)).round() as i16);
        let base: i32 = (black << BITS) + (1 << (BITS - 1)) - 1;
        for (sample, pixel) in plane.iter_mut().zip(pixels) {
            let term = |colour: usize| i32::from(factors[colour]) * i32::from(pixel[colour]);
            *sample = ((base + term(0) + term(1) + term(2)) >> BITS) as u8;
        }
    }
}

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bt601 => "BT.601",
            Self::Bt709 => "BT.709",
            Self::Bt2020 => "BT.2020",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn white_black_and_the_primaries_get_the_values_of_bt601() {
        let image = [[255, 255, 255], [0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255]];
        let mut frame = [[0; 5]; 3];
        from_rgb(image.as_flattened(), frame.as_flattened_mut());
        let expected = [[235, 16, 81, 145, 41], [128, 128, 90, 54, 240], [128, 128, 240, 34, 110]];
        assert_eq!(frame, expected);
    }

    #[test]
    fn the_colour_bars_of_bt709_become_those_of_bt601() {
        for (bt709, bt601) in [
            ([63, 102, 240], [81, 90, 240]),
            ([173, 42, 26], [145, 54, 34]),
            ([32, 240, 118], [41, 240, 110]),
            ([16, 128, 128], [16, 128, 128]),
        ] {
            let mut picture: [u8; 3] = bt709;
            Matrix::Bt709.convert(Size::new(1, 1).unwrap(), &mut picture);
            assert!(picture.iter().zip(bt601).all(|(a, b)| a.abs_diff(b) <= 1), "{picture:?}");
        }
    }
}
