//! Lays a chart out and writes it as SVG.
//!
//! The background is transparent and every colour is a mid tone, so one file suits light and dark
//! pages. No font is needed: the viewer sets the text.

use std::fmt::{self, Display, Write};
use std::fs;
use std::path::Path;

use anyhow::Context;
use rescu_media::output::Output;

use super::axis::{Axis, Scale};
use super::markup::Text;
use super::series::{Series, Style};

/// The widths for a page or a file, and for a phone.
const WIDE: f64 = 860.0;
const NARROW: f64 = 360.0;
const INK: &str = "#768390";
/// A generous mean width of a character, and the height of a row of text.
const CHARACTER: f64 = 7.0;
const ROW: f64 = 18.0;

/// A titled chart of lines, points and events. It displays as an SVG document.
///
/// ```
/// use rescu_lab::report::{Axis, Chart, Series};
///
/// let chart = Chart::new("Quality", Axis::new("loss (%)"), Axis::new("PSNR (dB)"))
///     .with(Series::points("rescu", [(1.0, 35.2), (10.0, 33.1)]).with_errors([0.1, 0.4]));
/// assert!(chart.to_string().starts_with("<svg"));
/// ```
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    width: f64,
    height: f64,
    curves: Vec<Series>,
    events: Vec<Series>,
}

impl Chart {
    /// A chart with no series yet.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            width: WIDE,
            height: 280.0,
            curves: Vec::new(),
            events: Vec::new(),
        }
    }

    /// Adds a series, without the points that the axes cannot show.
    pub fn with(mut self, mut series: Series) -> Self {
        let points = &mut series.points;
        points.retain(|point| self.x.can_show(point.x) && self.y.can_show(point.y));
        let list = match series.style {
            Style::Events => &mut self.events,
            _ => &mut self.curves,
        };
        series.colour.get_or_insert(list.len());
        list.push(series);
        self
    }

    /// Adds several series.
    pub fn with_all(self, series: impl IntoIterator<Item = Series>) -> Self {
        series.into_iter().fold(self, Self::with)
    }

    /// Halves the plot's height, for charts that stack.
    pub fn short(self) -> Self {
        Self { height: self.height / 2.0, ..self }
    }

    /// The same chart laid out for a phone, where scaling it down would make the text too small.
    pub(super) fn narrow(&self) -> Self {
        Self { width: NARROW, height: self.height.min(200.0), ..self.clone() }
    }

    /// The title in lines that fit from `left`.
    fn title_lines(&self, left: f64) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for word in self.title.split(' ') {
            match lines.last_mut() {
                Some(line) if left + 1.2 * text_width(&format!("{line} {word}")) <= self.width => {
                    *line = format!("{line} {word}");
                }
                _ => lines.push(word.to_owned()),
            }
        }
        lines
    }

    /// The title's words, as a name that any file system takes.
    fn file_stem(&self) -> String {
        let title = self.title.to_lowercase();
        let words = title.split(|character: char| !character.is_ascii_alphanumeric());
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        words.join("-").chars().take(80).collect()
    }

    /// Writes the title and the legend in rows from `left`, and returns where the plot can start.
    fn heading(&self, out: &mut impl Write, left: f64) -> Result<f64, fmt::Error> {
        let mut y = 1.0;
        for line in self.title_lines(left) {
            y += ROW;
            let style = r#"class="title" font-size="16" font-weight="600""#;
            writeln!(out, r#"<text x="{left}" y="{y}" {style}>{}</text>"#, Text(&line))?;
        }
        let (mut x, mut y) = (left, y + 23.0);
        for series in &self.curves {
            let width = 42.0 + text_width(&series.name);
            if x > left && x + width > self.width {
                (x, y) = (left, y + ROW);
            }
            series.open(out)?;
            series.stroke(out, &format!("M{x} {}h20", y - 4.0), 2.5)?;
            out.write_str("</g>")?;
            text(out, (x + 26.0, y), "start", &series.name)?;
            x += width;
        }
        Ok(y + 16.0)
    }

    fn frame(&self, out: &mut impl Write, x: &Scale, y: &Scale, foot: f64) -> fmt::Result {
        let mut grid = String::new();
        for (top, label) in y.ticks() {
            write!(grid, "M{} {top:.1}H{}", x.start, x.end)?;
            text(out, (x.start - 8.0, top + 4.0), "end", &label)?;
        }
        for (left, label) in x.ticks() {
            write!(grid, "M{left:.1} {}V{foot}", y.end)?;
            text(out, (left, foot + ROW), "middle", &label)?;
        }
        writeln!(out, r#"<path d="{grid}" stroke="{INK}" opacity=".22"/>"#)?;
        let middle = |scale: &Scale| (scale.start + scale.end) / 2.0;
        text(out, (middle(x), foot + 2.0 * ROW), "middle", &self.x.label)?;
        out.write_str(r#"<g transform="rotate(-90)">"#)?;
        text(out, (-middle(y), x.start - 56.0), "middle", &self.y.label)?;
        out.write_str("</g>\n")
    }
}

impl Display for Chart {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row_labels = self.events.iter().map(|row| text_width(&row.name) + 4.0);
        let left = row_labels.fold(72.0, f64::max);
        let (mut heading, width) = (String::new(), self.width);
        let top = self.heading(&mut heading, if width < WIDE { 4.0 } else { left })?;
        let bottom = top + self.height;
        let row_top = |row: usize| bottom + 12.0 + ROW * row as f64;
        let foot = match self.events.len() {
            0 => bottom,
            rows => row_top(rows) - 4.0,
        };

        let all = self.curves.iter().chain(&self.events);
        let xs = all.flat_map(|series| &series.points).map(|point| point.x);
        let ys = self.curves.iter().flat_map(|series| &series.points);
        let ys = ys.flat_map(|point| [point.y - point.error, point.y + point.error]);
        let x = self.x.fit(xs, (width / 66.0).floor(), (left, width - 20.0));
        let y = self.y.fit(ys, self.height / 32.0, (bottom, top));

        let (height, title) = (foot + 2.0 * ROW + 10.0, Text(&self.title));
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" role="img" aria-label="{title}" font-family="system-ui,sans-serif" font-size="13" fill="{INK}" stroke-linejoin="round">
{heading}"#
        )?;
        self.frame(out, &x, &y, foot)?;
        // The first series matters most, so it goes on top.
        for series in self.curves.iter().rev() {
            series.draw(out, &x, &y)?;
        }
        for (row, series) in self.events.iter().enumerate() {
            text(out, (left - 8.0, row_top(row) + 9.0), "end", &series.name)?;
            series.draw_events(out, &x, row_top(row))?;
        }
        out.write_str("</svg>\n")
    }
}

/// Writes each chart to an SVG file in `folder`, numbered and named after its title.
pub fn save_charts(charts: &[Chart], folder: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot write {}", folder.display()))?;
    (1..).zip(charts).try_for_each(|(number, chart)| {
        let name = format!("{number:02}-{}.svg", chart.file_stem());
        Output::save(&folder.join(name), chart.to_string())
    })
}

fn text_width(text: &str) -> f64 {
    CHARACTER * text.chars().count() as f64
}

fn text(out: &mut impl Write, (x, y): (f64, f64), anchor: &str, words: &str) -> fmt::Result {
    write!(out, r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{}</text>"#, Text(words))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let name = "<script>\"a\" & b\u{1}</script>";
        let svg = Chart::new(name, Axis::new(name), Axis::new(name))
            .with(Series::points(name, [(1.0, 2.0)]))
            .with(Series::events(name, [1.0]))
            .to_string();
        assert!(svg.contains("&lt;script&gt;&quot;a&quot; &amp; b &lt;/script&gt;"));
        assert!(!svg.contains("<script") && !svg.contains('\u{1}'));
    }

    #[test]
    fn points_that_cannot_be_drawn_are_left_out() {
        let points = [(1.0, 0.0), (2.0, f64::NAN), (3.0, 1e-21), (4.0, 1.0)];
        let svg = Chart::new("", Axis::new(""), Axis::new("").log())
            .with(Series::points("", points))
            .to_string();
        assert_eq!(svg.matches("<circle").count(), 2);
        assert!(!svg.contains("NaN"));
    }

    #[test]
    fn long_line_stays_small_and_keeps_its_dip() {
        let points = (0..100_000).map(|n| (f64::from(n), if n == 777 { 0.0 } else { 40.0 }));
        let svg =
            Chart::new("", Axis::new(""), Axis::new("")).with(Series::line("", points)).to_string();
        assert!(svg.len() < 30_000, "{} bytes", svg.len());
        assert!(svg.contains("L78.0 338.0"), "the dip reaches the bottom");
    }
}
