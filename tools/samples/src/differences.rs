//! Where two pictures differ.

use rescu_codec::{Component, Picture, Position, Region};

/// The macroblocks in which two pictures differ.
pub fn differences(a: &Picture, b: &Picture) -> Region {
    if a == b {
        return Region::default();
    }
    let differs = |position: &Position| {
        Component::ALL.into_iter().any(|component| {
            let (a, b) = (a.plane(component), b.plane(component));
            let side = if component == Component::Y { 16 } else { 8 };
            let span = |place: usize, end: usize| side * place..end.min(side * (place + 1));
            let across = span(position.column(), a.width());
            span(position.row(), a.height())
                .any(|y| a.row(y)[across.clone()] != b.row(y)[across.clone()])
        })
    };
    a.size().macroblocks().filter(differs).collect()
}
