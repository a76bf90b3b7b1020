//! Conditional replenishment: finds the macroblocks that have not changed enough to be sent.

use rescu_codec::{
    CodedPicture, Component, Padder, Picture, Position, Region, Syntax, absolute_error,
    copy_macroblock,
};

pub(super) struct ChangeDetector {
    /// Each macroblock of the source as it was when a periodic picture last carried it. Comparing
    /// with that, not with the previous picture, catches slow changes too.
    sent: Picture,
    padder: Padder,
    pub threshold: u8,
}

impl ChangeDetector {
    /// A little under the error that the default quantiser leaves.
    pub const DEFAULT_THRESHOLD: u8 = 3;

    pub fn new(syntax: Syntax, threshold: u8) -> Self {
        Self { sent: syntax.blank(), padder: Padder::default(), threshold }
    }

    pub fn unchanged(&mut self, source: &Picture) -> Region {
        let source = self.padder.pad(source);
        let (new, old) = (source.plane(Component::Y), self.sent.plane(Component::Y));
        let difference = |x: usize, y: usize| -> u32 {
            (y..y + 8).map(|y| absolute_error(&new.row(y)[x..x + 8], &old.row(y)[x..x + 8])).sum()
        };
        let is_unchanged = |position: &Position| {
            let (column, row) = (position.column(), position.row());
            let mut blocks = [(0, 0), (8, 0), (0, 8), (8, 8)].into_iter();
            blocks.all(|(x, y)| {
                difference(16 * column + x, 16 * row + y) <= 64 * u32::from(self.threshold)
            })
        };
        source.size().macroblocks().filter(is_unchanged).collect()
    }

    /// Notes a periodic picture.
    pub fn update(&mut self, source: &Picture, coded: &CodedPicture) {
        let source = self.padder.pad(source);
        for macroblock in coded.macroblocks() {
            copy_macroblock(source, &mut self.sent, macroblock.position);
        }
    }
}
