//! Which losses a damaged picture is charged to.

use rescu::Shown;

use super::frame::{Frame, PictureKind};

/// Counts each row's `damage_length`.
#[derive(Default)]
pub(super) struct Blame {
    /// The pictures whose losses showed in the last periodic picture.
    in_reference: Vec<u64>,
    /// The last picture that was coded, and the one on the screen.
    coded: Option<u64>,
    on_screen: Option<u64>,
}

impl Blame {
    /// Charges picture `index`, if it is damaged, to the rows that hold the missing packets.
    pub fn add(&mut self, frames: &mut [Frame], index: u64, shown: &Shown<'_>) {
        let Frame { kind, exact, .. } = frames[index as usize];
        self.coded = if kind == PictureKind::Dropped { self.coded } else { Some(index) };
        self.on_screen = shown.number().map(|number| number.get()).or(self.on_screen);
        let origins = if exact { Vec::new() } else { self.origins(shown) };

        // Priority encoding carries a whole group in the row of its first picture.
        let carrier = |&origin: &u64| {
            frames.get(..=origin as usize)?.iter().rposition(|frame| frame.media_packets > 0)
        };
        let mut rows: Vec<_> = origins.iter().filter_map(carrier).collect();
        rows.dedup();
        rows.into_iter().for_each(|row| frames[row].damage_length += 1);
        if matches!(kind, PictureKind::Intra | PictureKind::Periodic) {
            self.in_reference = origins;
        }
    }

    /// In order, each once.
    fn origins(&self, shown: &Shown<'_>) -> Vec<u64> {
        let mut origins: Vec<_> = shown.damage_origins().map(|origin| origin.get()).collect();
        // The receiver cannot name a picture of which it has seen nothing.
        origins.extend(self.coded.filter(|_| self.coded != self.on_screen));
        // Nor can it tell old losses apart, so each lasts until the last of them has gone.
        if let Some(horizon) = shown.untraced_damage_before() {
            origins.extend(self.in_reference.iter().filter(|&&origin| origin < horizon.get()));
        }
        if origins.is_empty() {
            origins.clone_from(&self.in_reference);
        }
        origins.sort_unstable();
        origins.dedup();
        origins
    }
}
