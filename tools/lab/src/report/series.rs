//! One named run of points in a chart, and how it is drawn.

use std::fmt::{self, Write};

use super::axis::Scale;
use super::markup::Text;

/// Mid tones, which read on a white page and on a black one.
const PALETTE: [&str; 10] = [
    "#2f81f7", "#e8590c", "#2da44e", "#a371f7", "#c69500", "#12a5b8", "#e5508c", "#8b949e",
    "#a9744f", "#84a821",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Line,
    Steps,
    Points,
    /// Ticks in a row of their own under the plot.
    Events,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    /// Half the height of the error bar.
    pub error: f64,
}

/// A named run of points for a [`Chart`](super::Chart).
#[derive(Clone, Debug)]
pub struct Series {
    pub(super) name: String,
    pub(super) style: Style,
    pub(super) points: Vec<Point>,
    pub(super) colour: Option<usize>,
    dashed: bool,
}

impl Series {
    fn new(name: String, style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().map(|(x, y)| Point { x, y, error: 0.0 });
        Self { name, style, points: points.collect(), colour: None, dashed: false }
    }

    /// A plain line through the points, in their order.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), Style::Line, points)
    }

    /// A line that holds each value until the next point.
    pub fn steps(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), Style::Steps, points)
    }

    /// A marker at each point, joined by a line.
    pub fn points(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), Style::Points, points)
    }

    /// A tick at each `x`, in a labelled row under the plot.
    pub fn events(name: impl Into<String>, xs: impl IntoIterator<Item = f64>) -> Self {
        Self::new(name.into(), Style::Events, xs.into_iter().map(|x| (x, 1.0)))
    }

    /// Gives each marker in turn an error bar that reaches this far above and below it.
    pub fn with_errors(mut self, errors: impl IntoIterator<Item = f64>) -> Self {
        for (point, error) in self.points.iter_mut().zip(errors) {
            point.error = error;
        }
        self
    }

    /// Uses the colour of the chart's `index`th series, to show that two belong together.
    pub fn with_colour(mut self, index: usize) -> Self {
        self.colour = Some(index);
        self
    }

    /// Dashes the line, as for a prediction or a bound.
    pub fn dashed(mut self) -> Self {
        self.dashed = true;
        self
    }

    /// Opens the group that gives the series its colour.
    pub(super) fn open(&self, out: &mut impl Write) -> fmt::Result {
        let colour = PALETTE[self.colour.unwrap_or(0) % PALETTE.len()];
        write!(
            out,
            r#"<g class="series" stroke="{colour}" fill="{colour}"><title>{}</title>"#,
            Text(&self.name)
        )
    }

    /// Draws the path `data` in the series' line.
    pub(super) fn stroke(&self, out: &mut impl Write, data: &str, width: f64) -> fmt::Result {
        // Past the end of the palette, the dashes tell series of one colour apart.
        let dashes = match self.colour.unwrap_or(0) / PALETTE.len() {
            _ if self.dashed => "5 4",
            0 => "none",
            1 => "9 3",
            _ => "2 3",
        };
        write!(
            out,
            r#"<path d="{data}" fill="none" stroke-width="{width}" stroke-dasharray="{dashes}"/>"#
        )
    }

    pub(super) fn draw(&self, out: &mut impl Write, x: &Scale, y: &Scale) -> fmt::Result {
        let place = |point: &Point| (x.position(point.x), y.position(point.y));
        let mut data = String::new();
        for (x, y) in thin(self.points.iter().map(place).collect()) {
            match self.style {
                _ if data.is_empty() => write!(data, "M{x:.1} {y:.1}")?,
                Style::Steps => write!(data, "H{x:.1}V{y:.1}")?,
                _ => write!(data, "L{x:.1} {y:.1}")?,
            }
        }
        self.open(out)?;
        self.stroke(out, &data, if self.points.len() > 300 { 1.1 } else { 1.8 })?;
        for point in self.points.iter().filter(|_| self.style == Style::Points) {
            let (left, top) = place(point);
            if point.error > 0.0 {
                let [low, high] = [-1.0, 1.0].map(|side| y.position(point.y + side * point.error));
                write!(
                    out,
                    r#"<path d="M{left:.1} {low:.1}h-3h6h-3V{high:.1}h-3h6" fill="none" opacity=".6"/>"#
                )?;
            }
            write!(
                out,
                r#"<circle cx="{left:.1}" cy="{top:.1}" r="3"><title>{}: {}, {}</title></circle>"#,
                Text(&self.name),
                point.x as f32,
                point.y as f32
            )?;
        }
        out.write_str("</g>\n")
    }

    /// Draws the series as a row of ticks whose tops are at `top`.
    pub(super) fn draw_events(&self, out: &mut impl Write, x: &Scale, top: f64) -> fmt::Result {
        let halves = self.points.iter().map(|p| (2.0 * x.position(p.x)).round());
        let mut halves: Vec<f64> = halves.collect();
        halves.dedup();
        self.open(out)?;
        let width = if halves.len() > 60 { 0.8 } else { 2.0 };
        write!(out, r#"<path stroke-width="{width}" d=""#)?;
        for half in halves {
            write!(out, "M{} {top}v10", half / 2.0)?;
        }
        out.write_str("\"/></g>\n")
    }
}

/// Keeps only the extremes of a long line in each column of the plot: the same look at any length.
fn thin(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    if points.len() <= 2000 {
        return points;
    }
    let by_height = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
    points
        .chunk_by(|a, b| a.0.floor() == b.0.floor())
        .flat_map(|column| {
            let extremes = [column.iter().min_by(by_height), column.iter().max_by(by_height)];
            extremes.into_iter().flatten().copied()
        })
        .collect()
}
