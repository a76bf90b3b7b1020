//! Charts and HTML reports.

mod axis;
mod cascade;
mod chart;
mod comparison;
mod markup;
mod page;
mod series;
mod simulation;
mod stepper;
mod stills;
mod stories;

pub use axis::Axis;
pub use chart::{Chart, save_charts};
pub use comparison::Comparison;
pub use page::Page;
pub use series::Series;
pub use simulation::{Run, psnr_over_time, simulation_charts, simulation_page};
pub use stills::Stills;
