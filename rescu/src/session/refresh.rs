//! A rolling refresh, which bounds the life of any error without feedback.

use rescu_codec::{Format, MacroblockSet};

pub(super) struct RollingRefresh {
    format: Format,
    /// How far the sweep has come, in macroblocks.
    position: f64,
}

impl RollingRefresh {
    pub fn new(format: Format) -> Self {
        Self { format, position: 0.0 }
    }

    /// The macroblocks to code intra now, in order to sweep the picture once in `period` calls.
    pub fn advance(&mut self, period: f64) -> MacroblockSet {
        let count = self.format.macroblock_count();
        let from = self.position as usize;
        self.position += count as f64 / period.max(1.0);
        let swept = self.format.macroblocks().chain(self.format.macroblocks());
        let swept = swept.take(self.position as usize).skip(from).collect();
        self.position %= count as f64;
        swept
    }
}
