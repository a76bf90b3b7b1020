//! An axis: its range, its ticks and the way from values to positions.

/// What one direction of a [`Chart`](super::Chart) measures.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub(super) label: String,
    log: bool,
    from_zero: bool,
}

impl Axis {
    /// A linear axis that spans the data. The label should give the unit.
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    /// Makes the axis logarithmic. Points at or below zero are left out.
    pub fn log(self) -> Self {
        Self { log: true, ..self }
    }

    /// Makes a linear axis include zero.
    pub fn with_zero(self) -> Self {
        Self { from_zero: true, ..self }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }

    /// Spans `values` with about `ticks` round numbers, from position `start` to position `end`.
    pub(super) fn fit(
        &self,
        values: impl Iterator<Item = f64>,
        ticks: f64,
        (start, end): (f64, f64),
    ) -> Scale {
        let mut all_whole = true;
        let (mut low, mut high) = values
            .filter(|&value| self.can_show(value))
            .inspect(|value| all_whole &= value.fract() == 0.0)
            .map(|value| if self.log { value.log10() } else { value })
            .chain((self.from_zero && !self.log).then_some(0.0))
            .map(|value| (value, value))
            .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
            .unwrap_or((0.0, 1.0));
        if high - low <= 1e-9 * high.abs() {
            (low, high) = (if low == 0.0 { 0.0 } else { low - 1.0 }, high + 1.0);
        }
        let step = round_step((high - low) / ticks);
        let step = if self.log || all_whole { step.max(1.0) } else { step };
        Scale {
            log: self.log,
            first: (low / step + 1e-9).floor(),
            last: (high / step - 1e-9).ceil(),
            step,
            start,
            end,
        }
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `rough`.
fn round_step(rough: f64) -> f64 {
    let decade = 10f64.powf(rough.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade);
    steps.find(|&step| step >= rough).unwrap_or(10.0 * decade)
}

/// An axis fitted to data: it runs from `first` to `last` times `step`.
pub(super) struct Scale {
    log: bool,
    first: f64,
    last: f64,
    step: f64,
    pub start: f64,
    pub end: f64,
}

impl Scale {
    /// Where `value` lies. What is beyond the range lies on its edge.
    pub fn position(&self, value: f64) -> f64 {
        let value = if self.log { value.max(f64::MIN_POSITIVE).log10() } else { value };
        self.position_of_step(value / self.step)
    }

    fn position_of_step(&self, steps: f64) -> f64 {
        let share = (steps - self.first) / (self.last - self.first);
        self.start + share.clamp(0.0, 1.0) * (self.end - self.start)
    }

    /// The position and label of each tick.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        (self.first as i64..=self.last as i64).map(|steps| {
            let value = steps as f64 * self.step;
            let decimals = |exponent: f64| (-exponent.floor()).max(0.0) as usize;
            let label = match self.log {
                true if value.abs() > 4.0 => format!("1e{value}"),
                true => format!("{:.*}", decimals(value), 10f64.powf(value)),
                false => format!("{value:.*}", decimals(self.step.log10())),
            };
            (self.position_of_step(steps as f64), label)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        let scale = axis.fit(values.iter().copied(), 5.0, (0.0, 100.0));
        scale.ticks().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_numbers_that_span_the_data() {
        let linear = || Axis::new("");
        assert_eq!(labels(linear(), &[27.3, 38.1]), ["25", "30", "35", "40"]);
        assert_eq!(labels(linear(), &[0.01, 0.04]), ["0.01", "0.02", "0.03", "0.04"]);
        assert_eq!(
            labels(linear().log(), &[0.0, 3e-6, 0.002]),
            ["1e-6", "1e-5", "0.0001", "0.001", "0.01"]
        );
    }

    #[test]
    fn one_value_or_none_still_gives_a_range() {
        assert_eq!(labels(Axis::new("").log(), &[10.0]), ["1", "10", "100"]);
        assert_eq!(labels(Axis::new(""), &[f64::NAN]), ["0", "1"]);
    }
}
