//! Numbers as people and spreadsheets write them.

use anyhow::{Context, Result, ensure};

/// Reads a probability written as `0.1` or `10%`, with a decimal point or comma.
pub fn parse_probability(text: &str) -> Result<f64> {
    let text = text.trim();
    let (digits, scale) = text.strip_suffix('%').map_or((text, 1.0), |rest| (rest, 100.0));
    let value = finite(&digits.trim_end().replace(',', "."))
        .with_context(|| format!("'{text}' is not a probability such as 0.1 or 10%"))?;
    ensure!(
        scale != 1.0 || !(1.0 < value && value <= 100.0),
        "probability {text} is outside 0..=1: for a percentage, write {text}%"
    );
    ensure!((0.0..=scale).contains(&value), "probability {text} is outside 0..=1 (0% to 100%)");
    Ok(value.abs() / scale)
}

/// The character before a number's fraction. The other one may group its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark that `text` proves to be in use, by being a number with it and not with the other.
    pub fn proved_by(text: &str) -> Option<Self> {
        match (Self::Point.parse(text), Self::Comma.parse(text)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    /// The value of `text` under this convention.
    pub fn parse(self, text: &str) -> Option<f64> {
        let (mark, grouping) = match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        };
        if !text.contains(grouping)
            && let Some(value) = finite(text)
        {
            return Some(value);
        }
        let (sign, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
            Some(rest) => ("-", rest),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
        let groups: Vec<_> =
            whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']).collect();
        if let [first, rest @ ..] = &groups[..]
            && !rest.is_empty()
        {
            let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
            if !leads || rest.iter().any(|group| group.len() != 3) {
                return None;
            }
        }
        finite(&format!("{sign}{}.{fraction}", groups.concat()))
    }
}

/// Whether `text` is a number under either convention.
pub(super) fn is_number(text: &str) -> bool {
    DecimalMark::Point.parse(text).or_else(|| DecimalMark::Comma.parse(text)).is_some()
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn probabilities_are_fractions_or_percentages() {
        for text in ["0.1", "10%", " 10 % ", "0,1", "1e-1"] {
            assert_eq!(parse_probability(text).unwrap(), 0.1, "{text}");
        }
        for text in ["", "nan", "-0.1", "101%", "ten"] {
            assert!(parse_probability(text).is_err(), "{text}");
        }
        assert!(parse_probability("10").unwrap_err().to_string().ends_with("write 10%"));
    }

    #[test]
    fn thousands_are_grouped_in_threes_or_not_at_all() {
        assert_eq!(Point.parse("1,234,567.5"), Some(1_234_567.5));
        assert_eq!(Comma.parse("\u{2212}1.234,5"), Some(-1234.5));
        assert_eq!(Comma.parse("1\u{a0}234"), Some(1234.0));
        assert_eq!(Comma.parse("3,6E+07"), Some(3.6e7));
        for text in ["1,23", "0,123", "1234,567", "1.2.3", "", "-", "inf"] {
            assert_eq!(Point.parse(text), None, "{text}");
        }
    }
}
