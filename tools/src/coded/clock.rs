//! The frame rate of a plain H.261 stream, which states none.

use rescu::FrameRate;
use rescu_codec::{PictureHeader, Splitter};

/// The likelier rates come first, and win a tie.
const USUAL_RATES: [(u32, u32); 11] = [
    (30_000, 1001),
    (15, 1),
    (10, 1),
    (25, 1),
    (24, 1),
    (20, 1),
    (25, 2),
    (12, 1),
    (15, 2),
    (6, 1),
    (5, 1),
];

/// The rate that the temporal references in the first bytes of a stream suggest.
pub fn guess_frame_rate(head: &[u8]) -> FrameRate {
    let mut splitter = Splitter::new();
    splitter.push(head);
    splitter.finish();
    let mut references = Vec::new();
    while let Some((data, bits)) = splitter.next_picture() {
        references.extend(PictureHeader::read(data, bits).map(|header| header.temporal_reference));
    }
    rate_of(&references)
}

/// The ticks between two pictures. A repeated TR should mean 32, but in practice it comes from
/// encoders that run faster than the clock.
pub(super) fn step(earlier: u8, later: u8) -> u32 {
    u32::from(later.wrapping_sub(earlier) % 32).max(1)
}

fn rate_of(references: &[u8]) -> FrameRate {
    let ticks: u32 = references.windows(2).map(|pair| step(pair[0], pair[1])).sum();
    let steps = references.len().saturating_sub(1) as u32;
    let miss = |rate: &FrameRate| {
        (f64::from(steps) * FrameRate::H261.as_f64() / rate.as_f64() - f64::from(ticks)).abs()
    };
    let usual =
        USUAL_RATES.iter().flat_map(|&(pictures, seconds)| FrameRate::new(pictures, seconds));
    usual
        .min_by(|a, b| miss(a).total_cmp(&miss(b)))
        .filter(|rate| miss(rate) < 1.0)
        .or_else(|| FrameRate::new(30 * steps, ticks).ok())
        .unwrap_or(FrameRate::H261)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steps_of_the_temporal_reference_give_the_rate() {
        for (rate, expected) in
            [(29.97, "30000/1001"), (30.0, "30000/1001"), (25.0, "25"), (10.0, "10"), (2.0, "2")]
        {
            let references: Vec<_> =
                (0..16).map(|n| ((f64::from(n) * 29.97 / rate).round() % 32.0) as u8).collect();
            assert_eq!(rate_of(&references).to_string(), expected);
        }
        assert_eq!(rate_of(&[7]), FrameRate::H261);
        assert_eq!(rate_of(&[3, 3, 3]), FrameRate::H261);
    }
}
