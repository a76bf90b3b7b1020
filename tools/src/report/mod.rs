//! Charts and HTML reports.

mod axis;
mod chart;
mod markup;
mod series;

pub use axis::Axis;
pub use chart::Chart;
pub use series::Series;
