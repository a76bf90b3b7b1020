//! The filter for display, and the blend that it and concealment predict with.

use rescu_codec::post_filter::PostFilter;
use rescu_codec::*;

use crate::support::*;

/// A smooth pattern that has moved right by `shift` samples.
fn waves(size: Size, shift: f32) -> Picture {
    let mut picture = Picture::with_size(size);
    for (place, sample) in picture.plane_mut(Component::Y).iter_mut().enumerate() {
        let (x, y) = ((place % size.width()) as f32 - shift, (place / size.width()) as f32);
        *sample = (128.5 + 50.0 * (x / 5.0 + y / 17.0).sin() + 40.0 * (y / 4.0).cos()) as u8;
    }
    picture
}

/// Bright discs on a slope, whose edges ring and whose background shows blocks.
fn discs(size: Size, shift: f32) -> Picture {
    let mut picture = Picture::with_size(size);
    for (place, sample) in picture.plane_mut(Component::Y).iter_mut().enumerate() {
        let (x, y) = ((place % size.width()) as f32 + shift, (place / size.width()) as f32);
        let inside = (11.0 - (x % 31.0 - 15.0).hypot(y % 29.0 - 14.0)).clamp(0.0, 1.5);
        *sample = (40.0 + (x + y) / 4.0 + 60.0 * inside) as u8;
    }
    picture
}

#[test]
fn coarse_pictures_come_out_nearer_their_source_in_every_size() {
    let odd = [(164, 132), (24, 20)].map(|(x, y)| Syntax::h263(Size::new(x, y).unwrap()));
    for syntax in syntaxes(Format::Qcif).into_iter().chain(odd) {
        let mut chain = Chain::new(syntax, Preset::Default);
        let (mut filter, mut gain) = (PostFilter::new(syntax.codec(), syntax.size()), 0.0);
        for time in 0..6 {
            let source = discs(syntax.size(), 1.3 * time as f32);
            let quant = chain.code(&source, &job(14)).mean_quant();
            filter.apply(chain.shown(), Some(quant));
            let quality = |picture: &Picture| psnr(source.as_bytes(), picture.as_bytes());
            gain += (quality(filter.picture()) - quality(chain.shown())) / 6.0;
        }
        assert!(gain > 0.3, "{syntax:?}: {gain} dB");
    }
}

#[test]
fn flat_pictures_and_a_change_of_scene_pass_untouched() {
    let mut filter = PostFilter::new(Codec::H263, Size::new(4, 4).unwrap());
    for (value, quant) in [(0, 1.0), (0, 31.0), (255, 2.0)] {
        let mut flat = Picture::with_size(Size::new(4, 4).unwrap());
        flat.as_bytes_mut().fill(value);
        filter.apply(&flat, Some(quant));
        assert!(filter.picture().as_bytes().iter().all(|sample| sample.abs_diff(value) <= 1));
    }
}

#[test]
fn motion_is_carried_on_for_two_missing_pictures_and_then_stops() {
    let size = Size::from(Format::Qcif);
    let mut filter = PostFilter::new(Codec::H263, size);
    (0..3).for_each(|time| filter.apply(&waves(size, 1.5 * time as f32), Some(1.0)));
    let frozen = filter.picture().clone();
    for time in [3.0, 4.0] {
        filter.carry_on();
        let quality = |it: &Picture| psnr(waves(size, 1.5 * time).as_bytes(), it.as_bytes());
        assert!(quality(filter.picture()) > quality(&frozen) + 10.0, "picture {time}");
    }
    let last = filter.picture().clone();
    filter.carry_on();
    assert_eq!(filter.picture(), &last);
}

#[test]
fn a_blend_is_its_definition_sample_by_sample() {
    let size = Size::new(48, 32).unwrap();
    let (earlier, mut out) = (noise(size, 1), Picture::with_size(size));
    let hypotheses = [
        Hypothesis { shift: Shift { x: -20.25, y: 3.5 }, weights: [1.0, 0.25, 0.5, 0.0] },
        Hypothesis { shift: Shift { x: 7.75, y: -0.25 }, weights: [0.0, 0.75, 0.5, 1.0] },
    ];
    for position in size.macroblocks() {
        assert!(blend(&hypotheses, position, &earlier, &mut out));
        assert!(!blend(&hypotheses, position, &earlier, &mut out));
    }
    // The four corners of a square, weighed by how near a place inside it is to each.
    let between = |[a, b, c, d]: [f32; 4], x: f32, y: f32| {
        (1.0 - y) * ((1.0 - x) * a + x * b) + y * ((1.0 - x) * c + x * d)
    };
    for (component, side) in Component::ALL.into_iter().zip([16, 8, 8]) {
        let plane = earlier.plane(component);
        let at = |x: f32, y: f32| {
            let row = plane.row((y as usize).min(plane.height() - 1));
            f32::from(row[(x as usize).min(plane.width() - 1)])
        };
        for (place, &found) in out.plane(component).data().iter().enumerate() {
            let (x, y) = (place % plane.width(), place / plane.width());
            let share = |at: usize| ((at % side) as f32 + 0.5) / side as f32;
            let part = |Hypothesis { shift, weights }| {
                let shift = shift.times(side as f32 / 16.0);
                let (u, v) = (x as f32 + shift.x, y as f32 + shift.y);
                let (left, top) = (u.floor(), v.floor());
                let corners = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)];
                between(weights, share(x), share(y))
                    * between(corners.map(|(i, j)| at(left + i, top + j)), u - left, v - top)
            };
            let wanted: f32 = hypotheses.into_iter().map(part).sum();
            assert!((wanted - f32::from(found)).abs() < 0.501, "{component:?} {x}, {y}");
        }
    }
}
