//! Means over seeds, and how far to trust them.

/// The 97.5th percentile of Student's t for 1 to 10 degrees of freedom.
const STUDENT: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];

fn student(freedom: usize) -> f64 {
    // Beyond the table, Abramowitz and Stegun's series 26.7.5 is as exact.
    let n = freedom as f64;
    let series = 1.959_964 + 2.372_27 / n + 2.822_5 / n.powi(2) + 2.556 / n.powi(3);
    STUDENT.get(freedom - 1).copied().unwrap_or(series)
}

/// The mean of a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub mean: f64,
    /// Half the width of the mean's 95% interval. One value gives none.
    pub margin: Option<f64>,
}

impl Estimate {
    pub fn of(sample: &[f64]) -> Option<Self> {
        let (first, count) = (*sample.first()?, sample.len() as f64);
        // Measuring from one of the values makes a constant sample come out exact.
        let mean = first + sample.iter().map(|value| value - first).sum::<f64>() / count;
        let squares: f64 = sample.iter().map(|value| (value - mean).powi(2)).sum();
        let margin = || student(sample.len() - 1) * (squares / (count - 1.0) / count).sqrt();
        Some(Self { mean, margin: (sample.len() > 1).then(margin) })
    }

    /// As in `35.21 ± 0.14`.
    pub fn text(self, decimals: usize) -> String {
        match self.margin {
            Some(margin) => format!("{:.decimals$} ± {margin:.decimals$}", self.mean),
            None => format!("{:.decimals$}", self.mean),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_match_the_printed_tables() {
        for (freedom, printed) in [(11, 2.201), (20, 2.086), (30, 2.042), (120, 1.980)] {
            assert!((student(freedom) - printed).abs() < 6e-4, "{freedom}");
        }
    }

    #[test]
    fn interval_is_t_times_the_standard_error() {
        let text = |sample: &[f64]| Estimate::of(sample).map(|estimate| estimate.text(3));
        assert_eq!(text(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap(), "3.000 ± 1.963");
        assert_eq!(text(&[7.0]).unwrap(), "7.000");
        assert_eq!(text(&[]), None);
    }
}
