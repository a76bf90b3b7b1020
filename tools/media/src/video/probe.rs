//! What FFmpeg's `showinfo` filter tells of a video's first frames, and Y4M would not carry.

use rescu::FrameRate;
use rescu_samples::Matrix;

/// How many frames are looked at.
pub(super) const FRAMES: usize = 24;

/// The start of a video. What the log does not tell is left out.
#[derive(Debug, Default)]
pub(super) struct Probe {
    /// The rate that FFmpeg would play it at.
    stated_rate: Option<FrameRate>,
    /// Seconds for each unit of `times`.
    time_base: f64,
    times: Vec<i64>,
    pub matrix: Option<Matrix>,
    pub has_alpha: bool,
}

impl Probe {
    /// Reads FFmpeg's `log`.
    pub fn parse(log: &str) -> Self {
        let lines = || log.lines().filter(|line| line.starts_with("[Parsed_showinfo"));
        let values = |key: &'static str| {
            let rests = lines().filter_map(move |line| Some(line.split_once(key)?.1));
            rests.filter_map(|rest| rest.trim_start().split([' ', ',']).next())
        };
        let fraction = |text: &str| {
            let (above, below) = text.split_once('/')?;
            Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?)
        };
        Self {
            stated_rate: values("frame_rate:").next().and_then(|rate| rate.parse().ok()),
            time_base: values("time_base:").next().and_then(fraction).unwrap_or(0.0),
            times: values(" pts:").map_while(|time| time.parse().ok()).collect(),
            matrix: values("color_space:").next().and_then(|name| match name {
                "bt709" => Some(Matrix::Bt709),
                "bt2020nc" => Some(Matrix::Bt2020),
                "bt470bg" | "smpte170m" | "gbr" => Some(Matrix::Bt601),
                _ => None,
            }),
            has_alpha: values(" fmt:").next().is_some_and(|form| {
                let marks = ["yuva", "rgba", "bgra", "argb", "abgr", "gbrap", "ya8", "ya16"];
                marks.iter().any(|mark| form.starts_with(mark))
            }),
        }
    }

    /// The time to count from, in the stream's units. The sound may have started earlier.
    pub fn start(&self) -> i64 {
        let first = self.times.first().copied().unwrap_or(0);
        let Some((rate, step)) = self.frame_rate().zip(self.steps().next()) else {
            return first;
        };
        // Where a track cannot start late, its first frame is stretched to meet the sound. Frames
        // that were left out would make the step a whole number of intervals.
        let interval = rate.as_f64().recip();
        let is_whole = (step - (step / interval).round() * interval).abs() < 0.0015;
        let stretch = if is_whole { 0.0 } else { (step - interval).max(0.0) };
        first.saturating_add((stretch / self.time_base).round() as i64)
    }

    /// The rate to play at: the stated one, unless that is only the resolution of the times.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        let mut steps: Vec<_> = self.steps().filter(|&step| step > 0.0).collect();
        steps.sort_by(f64::total_cmp);
        // The mean of the middle half passes over both pauses and bunches.
        let usual = &steps[steps.len() / 4..steps.len() - steps.len() / 4];
        let measured = usual.len() as f64 / usual.iter().sum::<f64>();
        match self.stated_rate {
            Some(stated) if usual.is_empty() || stated.as_f64() < 1.5 * measured => Some(stated),
            _ if measured < 1.0 => FrameRate::new((1000.0 * measured).round() as u32, 1000).ok(),
            _ => FrameRate::new(measured.round() as u32, 1).ok(),
        }
    }

    /// Whether playing at `rate` repeats or drops frames.
    pub fn is_uneven(&self, rate: FrameRate) -> bool {
        let start = self.start() as f64;
        let place = |time: i64| (time as f64 - start).max(0.0) * self.time_base * rate.as_f64();
        (0..).zip(&self.times).any(|(number, &time)| (place(time) - f64::from(number)).abs() > 0.5)
    }

    fn steps(&self) -> impl Iterator<Item = f64> {
        self.times.windows(2).map(|pair| (pair[1] as f64 - pair[0] as f64) * self.time_base)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn probe(rate: &str, times: &[i64]) -> Probe {
        let lines = times.iter().map(|time| format!("n:   0 pts:{time:7} pts_time:0 fmt:yuv420p"));
        let lines = [format!("config in time_base: 1/1000, frame_rate: {rate}")]
            .into_iter()
            .chain(lines)
            .chain(["color_range:tv color_space:bt709 color_trc:unknown".into()]);
        Probe::parse(&lines.map(|line| format!("[Parsed_showinfo_0] {line}\n")).collect::<String>())
    }

    #[test]
    fn a_stated_rate_is_kept_if_the_times_bear_it_out() {
        let even = probe("30000/1001", &[23, 56, 90, 123, 156]);
        assert_eq!((even.frame_rate(), even.start()), (Some(FrameRate::H261), 23));
        assert_eq!(even.matrix, Some(Matrix::Bt709));
        assert!(!even.is_uneven(FrameRate::H261));

        let stretched = probe("25/1", &[0, 63, 103, 143, 183]);
        assert_eq!(stretched.start(), 23);
        assert!(!stretched.is_uneven("25".parse().unwrap()));

        let paused = probe("30000/1001", &[0, 33, 67, 900, 933, 967]);
        assert_eq!(paused.frame_rate(), Some(FrameRate::H261));
        assert!(paused.is_uneven(FrameRate::H261));
    }

    #[test]
    fn the_resolution_of_the_times_is_not_a_rate() {
        assert_eq!(probe("1000/1", &[0, 22, 67, 99, 134]).frame_rate(), "30".parse().ok());
        assert_eq!(probe("25/1", &[0]).frame_rate(), "25".parse().ok());
        assert_eq!(Probe::parse("").frame_rate(), None);
    }
}
