//! When the pictures of a stream are shown. A plain stream states no frame rate, and shows only by
//! its temporal references that a picture was left out.

use std::time::Duration;

use anyhow::{Result, ensure};
use rescu::{DecodedPicture, FrameRate, Size};
use rescu_codec::{Clock as PictureClock, Syntax};

use super::ticks::opening_steps;

/// The most pictures in a row that are filled in, so that a tiny file cannot be endless.
const MAX_GAP: u64 = 10_000;

/// H.263 has no slower clock than this many Hz, so on it an encoder may have put any lower rate.
const SLOWEST_CLOCK: f64 = 14.2;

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

/// Follows a stream's pictures, and finds the picture times between them.
pub struct Clock {
    rate: FrameRate,
    /// Ticks a second.
    hertz: f64,
    /// `None` once a picture has come between its times.
    grid: Option<Grid>,
    /// The last picture's tick, counted from the first's, and its place in the source.
    last: Option<(u64, u64)>,
}

impl Clock {
    /// So much of a stream holds at least 32 CIF pictures, which tell the usual rates apart.
    pub const HEAD_BYTES: usize = 1 << 20;

    /// The clock of the stream that starts with `head`. If the stream is a plain one, its rate is
    /// `rate`, or else the one that the temporal references suggest.
    pub fn new(head: &[u8], rate: Option<FrameRate>) -> Self {
        let (clock, steps) = opening_steps(head);
        Self::fitting(clock, &steps, rate)
    }

    fn fitting(clock: PictureClock, steps: &[u32], rate: Option<FrameRate>) -> Self {
        let rate = rate.unwrap_or_else(|| match clock {
            PictureClock::STANDARD => even_rate(steps).unwrap_or_else(|| rate_with_gaps(steps)),
            custom => rate_of_custom_clock(custom, steps),
        });
        let hertz = clock.hertz();
        Self { rate, hertz, grid: Grid::fitting(hertz / rate.as_f64(), steps), last: None }
    }

    /// The rate of the picture times.
    pub fn frame_rate(&self) -> FrameRate {
        self.rate
    }

    /// Takes the next picture, and returns how many were left out just before it.
    pub fn advance(&mut self, decoded: &DecodedPicture<'_>) -> u64 {
        let Some(rate) = decoded.frame_rate() else {
            return self.advance_to_time(decoded.time());
        };
        let place = decoded.number().get();
        let gap = self.left_out_before(place);
        (self.rate, self.last) = (rate, Some((0, place)));
        gap
    }

    /// The picture times between the last picture and `place`.
    pub fn left_out_before(&self, place: u64) -> u64 {
        self.last.map_or(0, |(_, last)| place.saturating_sub(last + 1))
    }

    fn advance_to_time(&mut self, time: Duration) -> u64 {
        let next = (time.as_secs_f64() * self.hertz).round() as u64;
        let Some((tick, place)) = self.last else {
            self.last = Some((next, 0));
            return 0;
        };
        let (step, period) = (next.saturating_sub(tick) as f64, self.hertz / self.rate.as_f64());
        let on_grid = self.grid.and_then(|grid| grid.place(next)?.checked_sub(grid.place(tick)?));
        self.grid = on_grid.and(self.grid);
        let gap = match on_grid {
            Some(places) => places.saturating_sub(1),
            None if step <= period.ceil() => 0,
            None => (step / period).round() as u64 - 1,
        };
        self.last = Some((next, place + gap + 1));
        gap
    }
}

/// Refuses to fill in a `gap` of so many pictures that it must be a fault.
pub fn check_gap(gap: u64) -> Result<u64> {
    ensure!(gap <= MAX_GAP, "over {MAX_GAP} pictures in a row are left out");
    Ok(gap)
}

/// The ticks that an encoder gives to the pictures of a source.
#[derive(Clone, Copy)]
struct Grid {
    period: f64,
    /// What it adds to a time before it drops the fraction. Some round, and some do not.
    rounding: f64,
}

impl Grid {
    fn fitting(period: f64, steps: &[u32]) -> Option<Self> {
        let grids = [0.5, 1e-6].map(|rounding| Self { period, rounding });
        let fits = |grid: &Self| ticks(steps).all(|tick| grid.place(tick).is_some());
        grids.into_iter().find(|grid| grid.period >= 1.0 && fits(grid))
    }

    /// The picture of the source that has this tick, if one has.
    fn place(self, tick: u64) -> Option<u64> {
        let place = ((tick as f64 - self.rounding) / self.period).ceil();
        ((place * self.period + self.rounding) as u64 == tick).then_some(place as u64)
    }
}

fn ticks(steps: &[u32]) -> impl Iterator<Item = u64> {
    steps.iter().scan(0, |tick, &step| {
        *tick += u64::from(step);
        Some(*tick)
    })
}

/// In ticks of the standard clock.
fn period(rate: FrameRate) -> f64 {
    FrameRate::H261.as_f64() / rate.as_f64()
}

fn usual_rates() -> impl Iterator<Item = FrameRate> {
    USUAL_RATES.iter().flat_map(|&(pictures, seconds)| FrameRate::new(pictures, seconds))
}

/// The rate of pictures that come as evenly as whole ticks allow.
fn even_rate(steps: &[u32]) -> Option<FrameRate> {
    let (count, total) = (steps.len() as u32, steps.iter().sum::<u32>());
    let shortest = *steps.iter().min()?;
    let ticks: Vec<_> = [0].into_iter().chain(ticks(steps)).collect();
    let is_even_over = |pictures: usize| {
        let spans = || ticks.iter().zip(&ticks[pictures..]).map(|(from, to)| to - from);
        spans().max() <= spans().min().map(|least| least + 1)
    };
    if !(1..steps.len()).all(is_even_over) {
        return None;
    }
    let miss = |rate: &FrameRate| (f64::from(count) * period(*rate) - f64::from(total)).abs();
    let usual = usual_rates().min_by(|a, b| miss(a).total_cmp(&miss(b)));
    // One or two double steps are more likely gaps than the pattern of an odd rate.
    let gaps = steps.iter().filter(|&&step| step == 2 * shortest).count();
    usual
        .filter(|rate| miss(rate) < 1.0)
        .or_else(|| FrameRate::new(30 * count, total).ok().filter(|_| !(1..=2).contains(&gaps)))
}

/// The lowest rate whose picture times the pictures keep to, if they are too many for chance.
fn rate_with_gaps(steps: &[u32]) -> FrameRate {
    let shortest = steps.iter().min().and_then(|&step| FrameRate::new(30, step).ok());
    let is_proved = |rate: &FrameRate| {
        period(*rate).powi(steps.len() as i32) > 100.0
            && Grid::fitting(period(*rate), steps).is_some()
    };
    let proved = usual_rates().chain(shortest).filter(is_proved);
    proved.min_by(|a, b| a.as_f64().total_cmp(&b.as_f64())).unwrap_or(FrameRate::H261)
}

/// An H.263 encoder chooses a clock of its own for the sake of its rate. So the rate is the lowest
/// that calls for this clock and whose times the pictures keep to, or else that of the shortest step.
fn rate_of_custom_clock(clock: PictureClock, steps: &[u32]) -> FrameRate {
    let is_proved = |rate: &FrameRate| {
        let usual = Syntax::h263(Size::MAX).clock(rate.numerator(), rate.denominator());
        (usual == clock || clock.hertz() < SLOWEST_CLOCK)
            && !steps.is_empty()
            && Grid::fitting(clock.hertz() / rate.as_f64(), steps).is_some()
    };
    let whole = (1..=120).flat_map(|pictures| FrameRate::new(pictures, 1));
    // A clock that only comes near the rate makes one step in many a tick shorter.
    let mut sorted = steps.to_vec();
    sorted.sort_unstable();
    let shortest = sorted.get(steps.len() / 10).unwrap_or(&1);
    let densest = FrameRate::new(PictureClock::BASE, clock.period() * shortest).ok();
    let proved = whole.chain(usual_rates()).filter(is_proved);
    proved.min_by(|a, b| a.as_f64().total_cmp(&b.as_f64())).or(densest).unwrap_or(FrameRate::H261)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rate and the places that are found for these pictures of a source, from the first 64.
    fn found(rate: f64, round: fn(f64) -> f64, coded: &[u64]) -> (String, Vec<u64>) {
        found_on(PictureClock::STANDARD, rate, round, coded)
    }

    fn found_on(
        picture_clock: PictureClock,
        rate: f64,
        round: fn(f64) -> f64,
        coded: &[u64],
    ) -> (String, Vec<u64>) {
        let hertz = picture_clock.hertz();
        let tick = |n: u64| round(n as f64 * hertz / rate + 1e-9) as u32;
        let steps: Vec<_> =
            coded.windows(2).map(|pair| (tick(pair[1]) - tick(pair[0])).max(1)).collect();
        let mut clock = Clock::fitting(picture_clock, &steps[..steps.len().min(63)], None);
        let places = [0].into_iter().chain(ticks(&steps)).scan(0, |next, tick| {
            *next += clock.advance_to_time(Duration::from_secs_f64(tick as f64 / hertz)) + 1;
            Some(*next - 1)
        });
        let places = places.collect();
        (clock.frame_rate().to_string(), places)
    }

    #[test]
    fn the_steps_of_the_temporal_reference_give_the_rate() {
        let coded = Vec::from_iter(0..16);
        for (rate, expected) in
            [(29.97, "30000/1001"), (30.0, "30000/1001"), (25.0, "25"), (10.0, "10"), (2.0, "2")]
        {
            assert_eq!(found(rate, f64::round, &coded).0, expected);
        }
        for steps in [&[][..], &[1, 1]] {
            let clock = Clock::fitting(PictureClock::STANDARD, steps, None);
            assert_eq!(clock.frame_rate(), FrameRate::H261);
        }
    }

    #[test]
    fn no_gap_is_found_in_a_whole_stream_of_any_rate() {
        let coded = Vec::from_iter(0..3000);
        for rate in (1..=28).map(f64::from).chain([23.976, 14.985, 12.5, 7.5, 29.97, 30.0]) {
            for round in [f64::round, f64::floor] {
                assert!(found(rate, round, &coded).1 == coded, "{rate}");
            }
        }
    }

    #[test]
    fn a_custom_clock_gives_the_rate_that_it_was_chosen_for() {
        let coded: Vec<_> = (0..300).filter(|n| ![1, 9, 31, 100, 102, 250].contains(n)).collect();
        let whole = (1..=16).chain([20, 24, 25, 30, 50, 60]).map(|rate| rate.to_string());
        for name in whole.chain(["24000/1001", "60000/1001", "25/2", "120"].map(String::from)) {
            let rate: FrameRate = name.parse().unwrap();
            let clock = Syntax::h263(Size::MAX).clock(rate.numerator(), rate.denominator());
            let found = found_on(clock, rate.as_f64(), f64::round, &coded);
            assert_eq!(found, (rate.to_string(), coded.clone()));
        }
    }

    #[test]
    fn gaps_change_neither_the_rate_nor_the_places() {
        let coded: Vec<_> =
            (0..300).filter(|n| ![1, 2, 3, 9, 31, 100, 102, 250].contains(n)).collect();
        for (rate, name) in [(30.0 / 1.001, "30000/1001"), (25.0, "25"), (24.0, "24"), (10.0, "10")]
        {
            for round in [f64::round, f64::floor] {
                assert_eq!(found(rate, round, &coded), (name.to_owned(), coded.clone()));
            }
        }
    }
}
