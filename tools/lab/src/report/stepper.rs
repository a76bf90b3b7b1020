//! The part of a report that shows source, shown picture and damage side by side, and
//! the references behind them.

use anyhow::Result;
use serde_json::json;

use super::page::Page;
use super::stills::Stills;
use crate::simulate::Frame;

/// Adds the stepper for runs of one source, each with its name, rows and stills.
pub(super) fn add(page: &mut Page, runs: &[(&str, &[Frame], &Stills)]) -> Result<()> {
    let (_, frames, stills) = runs[0];
    let kept = stills.iter().count();
    page.heading("Picture by picture");
    let mut note =
        "Step with the arrow keys. The strip shows the damage in every picture.".to_owned();
    if kept < frames.len() {
        note += &format!(
            " To stay small, this file holds the {kept} pictures that are shaded there; \
             --report-around N chooses others."
        );
    }
    page.paragraph(&note);

    let runs = runs.iter().map(|(name, frames, stills)| {
        let rows = stills.iter().map(|still| &frames[still.index as usize]);
        json!({
            "name": name,
            "stills": stills.iter().collect::<Vec<_>>(),
            "rows": rows.collect::<Vec<_>>(),
        })
    });
    // A column of the strip is the worst of the pictures that share it.
    let columns = frames.chunks(frames.len().div_ceil(1200));
    let damage = columns.map(|frames| frames.iter().map(|frame| frame.damaged_macroblocks).max());
    let data = json!({
        "frames": frames.len(),
        "size": stills.size.map(|size| [size.width(), size.height()]),
        "damage": damage.collect::<Vec<_>>(),
        "cascades": stills.cascades().collect::<Vec<_>>(),
        "runs": runs.collect::<Vec<_>>(),
    });
    // Without a `<`, no name can end the script element.
    let data = serde_json::to_string(&data)?.replace('<', "\\u003c");
    page.markup(format_args!(
        "{}<script>\nconst data = {data};\n{}{}{}</script>\n",
        include_str!("stepper.html"),
        include_str!("cascade.js"),
        include_str!("packets.js"),
        include_str!("stepper.js")
    ));
    Ok(())
}
