//! Pictures, their planes and their macroblocks.

pub(crate) mod geometry;
mod set;

use std::fmt;
use std::ops::Range;

pub(crate) use geometry::specialise;
pub use geometry::{Format, MacroblockIndex};
pub use set::MacroblockSet;

/// One of a picture's three planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Component {
    /// Luma.
    Y,
    /// Blue colour difference, at half the width and height.
    Cb,
    /// Red colour difference, at half the width and height.
    Cr,
}

impl Component {
    /// The planes in the order in which they are stored and coded.
    pub const ALL: [Self; 3] = [Self::Y, Self::Cb, Self::Cr];

    /// The side of a macroblock in this plane, in samples.
    #[inline]
    pub(crate) const fn side(self) -> usize {
        match self {
            Self::Y => 16,
            Self::Cb | Self::Cr => 8,
        }
    }

    /// Where the plane lies in a picture's bytes.
    #[inline]
    pub(crate) const fn range(self, format: Format) -> Range<usize> {
        let quarter = format.width() * format.height() / 4;
        match self {
            Self::Y => 0..4 * quarter,
            Self::Cb => 4 * quarter..5 * quarter,
            Self::Cr => 5 * quarter..6 * quarter,
        }
    }
}

/// An 8-bit 4:2:0 picture.
#[derive(PartialEq, Eq)]
pub struct Picture {
    format: Format,
    samples: Vec<u8>,
}

impl Picture {
    /// A mid-grey picture: every sample is 128.
    pub fn new(format: Format) -> Self {
        let samples = vec![128; Component::Cr.range(format).end];
        Self { format, samples }
    }

    /// The picture's size.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    /// One plane, to read.
    #[inline]
    pub fn plane(&self, component: Component) -> Plane<'_> {
        Plane {
            data: &self.samples[component.range(self.format)],
            width: self.format.columns() * component.side(),
        }
    }

    /// One plane, to write. Its rows follow each other with no gap.
    #[inline]
    pub fn plane_mut(&mut self, component: Component) -> &mut [u8] {
        &mut self.samples[component.range(self.format)]
    }

    /// Y, then Cb, then Cr, with no gaps: the layout called I420.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.samples
    }

    /// The bytes of [`as_bytes`](Self::as_bytes), to write.
    #[inline]
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        &mut self.samples
    }

    /// Copies one macroblock from the same place in another picture.
    ///
    /// # Panics
    /// If the formats differ, or the macroblock is not in the format.
    pub fn copy_macroblock(&mut self, from: &Picture, index: MacroblockIndex) {
        assert_eq!(self.format, from.format);
        let (column, row) = index.position(self.format);
        self.copy_square::<16>(from, Component::Y, column, row);
        self.copy_square::<8>(from, Component::Cb, column, row);
        self.copy_square::<8>(from, Component::Cr, column, row);
    }

    /// With a constant side, each line is one move instead of a call.
    #[inline]
    fn copy_square<const SIDE: usize>(
        &mut self,
        from: &Picture,
        component: Component,
        column: usize,
        row: usize,
    ) {
        let (from, to) = (from.plane(component), self.plane_mut(component));
        for y in row * SIDE..(row + 1) * SIDE {
            let start = y * from.width + column * SIDE;
            to[start..][..SIDE].copy_from_slice(&from.data[start..][..SIDE]);
        }
    }
}

impl Clone for Picture {
    fn clone(&self) -> Self {
        Self { format: self.format, samples: self.samples.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.format = source.format;
        self.samples.clone_from(&source.samples);
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Picture").field("format", &self.format).finish_non_exhaustive()
    }
}

/// A view of one plane of a [`Picture`].
#[derive(Clone, Copy, Debug)]
pub struct Plane<'a> {
    data: &'a [u8],
    width: usize,
}

impl<'a> Plane<'a> {
    /// The samples, row by row.
    #[inline]
    pub fn data(&self) -> &'a [u8] {
        self.data
    }

    /// Samples in a row.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    #[inline]
    pub fn height(&self) -> usize {
        self.data.len() / self.width
    }

    /// The distance in [`data`](Self::data) from one row to the next.
    #[inline]
    pub fn stride(&self) -> usize {
        self.width
    }

    /// The samples of row `y`.
    #[inline]
    pub fn row(&self, y: usize) -> &'a [u8] {
        &self.data[y * self.width..][..self.width]
    }
}
