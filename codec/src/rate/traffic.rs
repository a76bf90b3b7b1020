//! What else a picture interval costs, and how often it has no picture.

use super::model::Mean;

/// Recent averages of what went into the channel.
#[derive(Clone, Debug, Default)]
pub(super) struct Traffic {
    picture_bits: Mean,
    other_bits: Mean,
    coded: Mean,
    /// The last interval's picture and the other traffic since, which is not complete until the
    /// next interval begins.
    open: Option<(Option<f64>, f64)>,
    /// Stands in for [`overhead`](Self::overhead) until there is something to measure.
    pub expected_overhead: f64,
}

impl Traffic {
    pub fn charge(&mut self, bits: f64) {
        if let Some((_, other)) = &mut self.open {
            *other += bits;
        }
    }

    /// Counts the last interval in.
    pub fn close_interval(&mut self, memory: f64) {
        if let Some((picture, other)) = self.open.take() {
            self.picture_bits.add(picture.unwrap_or(0.0), memory);
            self.other_bits.add(other, memory);
            self.coded.add(picture.is_some().into(), memory);
        }
    }

    pub fn open_interval(&mut self, picture: Option<f64>) {
        self.open = Some((picture, 0.0));
    }

    /// The bits on the channel for each bit of picture.
    pub fn overhead(&self) -> f64 {
        /// Keeps pictures coming however much else is sent.
        const MOST: f64 = 10.0;
        match (self.picture_bits.get(), self.other_bits.get()) {
            (Some(pictures), Some(other)) if pictures > 0.0 => 1.0 + other / pictures,
            _ => self.expected_overhead,
        }
        .clamp(1.0, MOST)
    }

    /// The share of the source's pictures that are coded.
    pub fn coded_share(&self) -> f64 {
        self.coded.get().unwrap_or(1.0)
    }
}
