//! Colours, soft edges and noise.

/// Red, green and blue from 0 to 1.
pub(super) type Colour = [f32; 3];

/// A colour already multiplied by how much of the sample it covers.
#[derive(Clone, Copy, Default)]
pub(super) struct Paint {
    pub colour: Colour,
    pub cover: f32,
}

impl Paint {
    /// Paints over this with a shape whose edge is `depth` samples away: negative outside it.
    pub fn under(self, depth: f32, colour: impl FnOnce() -> Colour) -> Self {
        let cover = (0.5 + depth / 1.5).clamp(0.0, 1.0);
        if cover == 0.0 {
            return self;
        }
        Self {
            colour: mix(self.colour, colour(), cover),
            cover: self.cover + (1.0 - self.cover) * cover,
        }
    }
}

impl From<Colour> for Paint {
    fn from(colour: Colour) -> Self {
        Self { colour, cover: 1.0 }
    }
}

/// `from` at 0 and below, `to` at 1 and above.
pub(super) fn mix(from: Colour, to: Colour, amount: f32) -> Colour {
    let amount = amount.clamp(0.0, 1.0);
    [0, 1, 2].map(|channel| from[channel] + (to[channel] - from[channel]) * amount)
}

pub(super) fn lit(colour: Colour, light: f32) -> Colour {
    colour.map(|channel| (channel * light).clamp(0.0, 1.0))
}

/// From 0 to 1, starting and ending at rest.
pub(super) fn ease(amount: f32) -> f32 {
    let amount = amount.clamp(0.0, 1.0);
    amount * amount * (3.0 - 2.0 * amount)
}

/// A number from -1 to 1 that depends only on the point.
pub(super) fn random(x: i32, y: i32) -> f32 {
    let mut bits = (x as u32).wrapping_mul(0x9e37_79b1) ^ (y as u32).wrapping_mul(0x85eb_ca77);
    bits = (bits ^ (bits >> 15)).wrapping_mul(0x2c1b_3c6d);
    bits = (bits ^ (bits >> 13)).wrapping_mul(0x297a_2d39);
    bits as i32 as f32 / i32::MAX as f32
}

/// Smooth noise, within about -1 to 1, with features of size 1 and `octaves` levels of detail.
/// Each level has half the size and half the strength of the one before, as natural textures do.
pub(super) fn noise(x: f32, y: f32, octaves: u32) -> f32 {
    // The offset keeps coordinates positive, where truncation rounds down.
    let (mut x, mut y, mut strength, mut sum) = (x + 100.0, y + 100.0, 0.7, 0.0);
    for _ in 0..octaves {
        let (column, row) = (x as i32, y as i32);
        let (across, down) = (ease(x - column as f32), ease(y - row as f32));
        let [top, bottom] = [row, row + 1]
            .map(|row| random(column, row) * (1.0 - across) + random(column + 1, row) * across);
        sum += strength * (top + (bottom - top) * down);
        (x, y, strength) = (x * 2.03, y * 2.03, strength / 2.0);
    }
    sum
}
