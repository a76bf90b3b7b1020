//! The paintings. Lengths are in samples, with y downwards, and the sun is on the left.

use super::layer::Layer;
use super::paint::{Colour, Paint, ease, lit, mix, noise, random};

/// The picture row at which [`lake`] starts.
pub(super) const LAKE_TOP: f32 = 60.0;
/// The picture row at which [`shore`] starts.
pub(super) const SHORE_TOP: f32 = 140.0;

/// The row of the far waterline in [`lake`].
const WATERLINE: f32 = 120.0;
const HAZE: Colour = [0.8, 0.87, 0.94];
const WHITE: Colour = [0.98, 0.98, 0.97];

/// Blue that pales towards the horizon, with clouds.
pub(super) fn sky(width: usize) -> Layer {
    Layer::new(width, 188, |x, y| {
        let vapour = noise(x / 80.0 + 3.0, y / 30.0, 5);
        let cloud = mix(WHITE, [0.76, 0.8, 0.88], 1.6 * (vapour - 0.3));
        mix(blue(y), cloud, ease(2.0 * vapour)).into()
    })
}

fn blue(y: f32) -> Colour {
    mix([0.24, 0.47, 0.82], HAZE, y / 175.0)
}

/// Mountains and wooded hills, and their reflection.
pub(super) fn lake(width: usize) -> Layer {
    Layer::new(width, 232, |x, y| {
        let below = y - WATERLINE;
        if below < 0.0 {
            return mountains(Paint::default(), x, y);
        }
        let ripple = noise(x / (10.0 + below / 5.0), y / 2.2, 2);
        let mirrored = WATERLINE - 1.5 * below + 4.0 * ripple;
        let sky = blue(mirrored + LAKE_TOP).into();
        let reflection = mountains(sky, x + ripple * below / 8.0, mirrored).colour;
        lit(mix(reflection, [0.1, 0.3, 0.44], 0.35 + below / 260.0), 1.0 + 0.09 * ripple).into()
    })
}

fn mountains(behind: Paint, x: f32, y: f32) -> Paint {
    let peaks = 14.0 + 75.0 * noise(x / 120.0, 7.3, 2).abs() + 7.0 * noise(x / 16.0, 1.0, 3);
    let hills = 96.0 + 15.0 * noise(x / 80.0, 3.0, 2) + 2.0 * noise(x / 2.5, 5.0, 1);
    behind
        .under(y - peaks, || {
            let relief = |x: f32| noise((x + y / 3.0) / 26.0, y / 34.0, 4).abs();
            let height = relief(x);
            let snow = ease((50.0 - y + 45.0 * height) / 14.0);
            let light = 0.9 + 2.2 * (height - relief(x + 1.5));
            mix(lit(mix([0.42, 0.42, 0.48], WHITE, snow), light), HAZE, 0.1 + y / 300.0)
        })
        .under(y - hills, || {
            let wood =
                mix([0.13, 0.28, 0.2], [0.36, 0.48, 0.25], 0.4 + noise(x / 30.0, y / 9.0, 2));
            lit(wood, 1.0 + 0.25 * noise(x / 3.0, y / 3.0, 2))
        })
}

/// A meadow with flowers and firs.
pub(super) fn shore(width: usize) -> Layer {
    /// Each fir's column and height.
    const FIRS: [(f32, f32); 6] =
        [(58.0, 84.0), (26.0, 122.0), (318.0, 62.0), (452.0, 78.0), (520.0, 96.0), (486.0, 126.0)];
    Layer::new(width, 152, |x, y| {
        let bank = 108.0 + 16.0 * noise(x / 110.0, 2.0, 2) + 2.5 * noise(x / 2.0, 9.0, 1);
        let meadow = Paint::default().under(y - bank, || grass(x, y));
        FIRS.iter().fold(meadow, |behind, &(column, height)| fir(behind, x, y, column, height))
    })
}

fn grass(x: f32, y: f32) -> Colour {
    let green = mix([0.25, 0.44, 0.14], [0.58, 0.64, 0.24], 0.5 + noise(x / 40.0, y / 12.0, 3));
    let blades = lit(green, 1.0 + 0.22 * noise((x + y / 4.0) / 2.4, y / 7.0, 2));
    let (column, row) = ((x / 7.0) as i32, (y / 7.0) as i32);
    let petals = if random(row, column) > 0.0 { WHITE } else { [0.98, 0.82, 0.2] };
    let (dx, dy) = (x % 7.0 - 3.0 - random(column, -row), y % 7.0 - 3.0 - random(-column, row));
    let bloom = if random(column, row) > 0.8 { 1.2 - (dx * dx + dy * dy) / 2.5 } else { 0.0 };
    mix(blades, petals, bloom)
}

fn fir(behind: Paint, x: f32, y: f32, column: f32, height: f32) -> Paint {
    let foot = 120.0 + height / 8.0;
    let (across, down) = (x - column, y - (foot - height));
    if across.abs() > height / 3.0 {
        return behind;
    }
    let needles = noise(x / 3.0, (y - across.abs() / 2.0) / 2.5, 2);
    let tier = (down + 3.0 * needles + 100.0) % 11.0 / 11.0;
    let reach = down * (0.17 + 0.08 * tier) + 2.0 * needles - across.abs();
    let trunk = (height / 50.0 - across.abs()).min(foot - y).min(down - 20.0);
    behind.under(trunk, || [0.24, 0.17, 0.11]).under(
        reach.min(down).min(0.9 * height - down + 4.0 * needles),
        || {
            lit(
                [0.12, 0.27, 0.15],
                0.75 + 0.45 * tier + 0.4 * needles - across / (4.0 + down / 2.0),
            )
        },
    )
}

/// A hot-air balloon in stripes of two colours.
pub(super) fn balloon(radius: f32, stripes: [Colour; 2]) -> Layer {
    let even = |length: f32| 2 * (length / 2.0) as usize + 8;
    Layer::new(even(2.0 * radius), even(2.9 * radius), |x, y| {
        // In radii, from the centre of the envelope's dome.
        let (x, y) = ((x - 3.0) / radius - 1.0, (y - 3.0) / radius - 1.0);
        let half_width =
            if y < 0.55 { (1.0 - y * y).max(1e-4).sqrt() } else { 0.835 - 0.8 * (y - 0.55) };
        let envelope = if y < 0.55 {
            1.0 - (x * x + y * y).sqrt()
        } else {
            (0.8 * (half_width - x.abs())).min(1.35 - y)
        };
        let ropes = (-(x.abs() - 0.14).abs()).min(y - 1.3).min(1.65 - y);
        let basket = (0.16 - x.abs()).min(0.12 - (y - 1.72).abs());
        Paint::default()
            .under(ropes * radius, || [0.2, 0.16, 0.12])
            .under(basket * radius, || lit([0.5, 0.33, 0.16], 1.0 - 2.0 * x))
            .under(envelope * radius, || {
                let across = (x / half_width).clamp(-1.0, 1.0);
                // The cubic crowds the stripes towards the rim, as on a sphere.
                let turn = across * (3.0 + 1.5 * across * across) + 10.5;
                let stripe = 0.5 + ((turn % 2.0 - 1.0).abs() - 0.5) * radius / 4.0;
                lit(
                    mix(stripes[0], stripes[1], stripe),
                    0.98 - 0.2 * across - 0.18 * across * across - 0.12 * y,
                )
            })
    })
}

/// A sailing boat heading left.
pub(super) fn boat() -> Layer {
    Layer::new(44, 56, |x, y| {
        let main = (x - 20.0).min(0.46 * (y - 3.0) - (x - 20.0)).min(41.0 - y);
        let jib = (18.0 - x).min(0.42 * (y - 9.0) - (18.0 - x)).min(41.0 - y);
        let mast = (0.5 - (x - 19.0).abs()).min(y - 2.0).min(45.0 - y);
        let hull =
            (y - 43.5).min(50.0 - y).min(x - 3.0 - (y - 44.0)).min(40.0 - x - (y - 44.0) / 3.0);
        let shadow = (y - 49.0).min(53.0 - y).min(14.0 - (x - 23.0).abs());
        Paint::default()
            .under(shadow.min(0.0), || [0.06, 0.16, 0.24])
            .under(main, || lit(WHITE, 1.0 - (x - 20.0) / 110.0))
            .under(jib, || [0.96, 0.9, 0.78])
            .under(mast, || [0.3, 0.22, 0.15])
            .under(hull, || mix(WHITE, [0.6, 0.14, 0.1], y - 44.5))
    })
}
