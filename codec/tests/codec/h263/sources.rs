//! What a macroblock is said to read, against what it does read.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use rescu_codec::*;

use super::syntax;
use super::text::{parse, version_2};

/// A difference other than zero, in the code of table D.3.
fn reversible(difference: i32) -> String {
    let digits = format!("{:b}", difference.abs());
    let digits = String::from_iter(digits.chars().skip(1).flat_map(|digit| [digit, '1']));
    format!("0 {digits} {} 0", u8::from(difference < 0))
}

fn sources(motion: Motion, size: Size, position: Position, margin: u8) -> Region {
    let mut sources = Region::default();
    motion.for_each_source(size, position, margin, |source| sources.insert(source));
    sources
}

#[test]
fn the_sources_are_exactly_the_macroblocks_that_change_the_prediction() {
    let (syntax, mut random) = (syntax(60, 52), ChaCha8Rng::seed_from_u64(263));
    let size = syntax.size();
    let filled = |value| {
        let mut picture = syntax.blank();
        picture.as_bytes_mut().fill(value);
        picture
    };
    let (black, white) = (filled(0), filled(255));
    for reach in [2, 3, 8, 20, 70].repeat(12) {
        let mut macroblock = |_| {
            let (kind, parts) = if random.next_u32() % 2 == 0 { ("1", 2) } else { ("010", 8) };
            let mut part = |_| {
                let sign = 1 - 2 * (random.next_u32() % 2) as i32;
                reversible(sign * (2 + random.next_u32() % reach) as i32)
            };
            format!("0 {kind} 11 {}", String::from_iter((0..parts).map(&mut part)))
        };
        let body = String::from_iter(size.macroblocks().map(&mut macroblock));
        let parsed = parse(syntax, &(version_2((60, 52), false, "DJ") + &body));
        for position in size.macroblocks() {
            let shows = |&source: &Position| {
                let (mut reference, mut out) = (black.clone(), black.clone());
                copy_macroblock(&white, &mut reference, source);
                parsed.reconstruct(position, &reference, &mut out);
                out != black
            };
            let motion = parsed.motion(position);
            let read = size.macroblocks().filter(shows).collect();
            assert_eq!(sources(motion, size, position, 0), read, "{motion:?} at {position:?}");
        }
    }
}

#[test]
fn a_margin_takes_in_what_any_shift_within_it_would_read() {
    let size = syntax(80, 80).size();
    let position = Position::at(size, 2, 1).unwrap();
    for (x, margin) in (-90..90).flat_map(|x| [1, 6].map(|margin| (x, margin))) {
        let shifted = |(right, down): (i16, i16), margin| {
            let vector = HalfVector { x: x + 2 * right, y: x / 3 + 2 * down };
            sources(Motion::Whole(vector), size, position, margin)
        };
        let shifts = (-margin..=margin).flat_map(|x| (-margin..=margin).map(move |y| (x, y)));
        let all = shifts.flat_map(|shift| shifted(shift, 0).iter()).collect();
        assert_eq!(shifted((0, 0), margin as u8), all);
    }
    assert!(sources(Motion::Intra, size, position, 6).is_empty());
}
