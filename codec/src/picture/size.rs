//! The size of a picture, and the place of a macroblock in it.

use std::fmt;
use std::str::FromStr;

/// The width and height of a picture, in luma samples.
///
/// Both are multiples of 4, up to 2048 x 1152: the sizes that H.263 can code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Size {
    width: u16,
    height: u16,
}

/// Something that is not a [`Size`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SizeError {
    /// A side is out of range, or no multiple of 4.
    #[error(
        "{width}x{height} cannot be coded: both sides must be multiples of 4, from 4x4 to {}. \
         The nearest is {}",
        Size::MAX, Size::nearest(*.width, *.height)
    )]
    #[non_exhaustive]
    Uncodable {
        /// The width that was asked for.
        width: usize,
        /// The height that was asked for.
        height: usize,
    },
    /// The text is no size.
    #[error("`{0}` is no picture size: write cif, qcif, or a width and height such as 1280x720")]
    Unreadable(String),
}

impl Size {
    /// The largest size.
    pub const MAX: Self = Self::of(2048, 1152);

    pub(crate) const fn of(width: usize, height: usize) -> Self {
        Self { width: width as u16, height: height as u16 }
    }

    /// Checks that both sides are multiples of 4, up to [`MAX`](Self::MAX).
    pub fn new(width: usize, height: usize) -> Result<Self, SizeError> {
        let fits = |side: usize, most| (4..=most).contains(&side) && side.is_multiple_of(4);
        match fits(width, Self::MAX.width()) && fits(height, Self::MAX.height()) {
            true => Ok(Self::of(width, height)),
            false => Err(SizeError::Uncodable { width, height }),
        }
    }

    /// The size that comes nearest to this one. A picture that is too large keeps its shape.
    pub fn nearest(width: usize, height: usize) -> Self {
        let share = |side: usize, most: usize| most as f64 / side.max(most) as f64;
        let scale = share(width, Self::MAX.width()).min(share(height, Self::MAX.height()));
        // A tie goes down, so that nothing has to be invented.
        let side = |side: usize| 4 * ((side as f64 * scale / 4.0 - 0.5).ceil() as usize).max(1);
        Self::of(side(width), side(height))
    }

    /// Luma samples in a row.
    #[inline]
    pub const fn width(self) -> usize {
        self.width as usize
    }

    /// Rows of luma samples.
    #[inline]
    pub const fn height(self) -> usize {
        self.height as usize
    }

    /// Macroblocks in a row. The last may reach past the picture's edge.
    #[inline]
    pub const fn columns(self) -> usize {
        self.width().div_ceil(16)
    }

    /// Rows of macroblocks. The last may reach past the picture's edge.
    #[inline]
    pub const fn rows(self) -> usize {
        self.height().div_ceil(16)
    }

    /// Macroblocks in a picture.
    #[inline]
    pub const fn macroblock_count(self) -> usize {
        self.columns() * self.rows()
    }

    /// Every macroblock, in raster order.
    pub fn macroblocks(self) -> impl Iterator<Item = Position> + Clone + use<> {
        let of_row = move |row| (0..self.columns()).map(move |column| Position::new(column, row));
        (0..self.rows()).flat_map(of_row)
    }

    /// The size of the whole macroblocks that cover the picture.
    #[inline]
    pub(crate) const fn whole(self) -> Self {
        Self::of(16 * self.columns(), 16 * self.rows())
    }

    /// The macroblock that `address` others precede in raster order.
    #[inline]
    pub(crate) const fn position(self, address: usize) -> Position {
        Position::new(address % self.columns(), address / self.columns())
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}x{}", self.width, self.height))
    }
}

impl FromStr for Size {
    type Err = SizeError;

    /// Reads `cif`, `qcif` or `1280x720`.
    fn from_str(text: &str) -> Result<Self, SizeError> {
        let unreadable = || SizeError::Unreadable(text.to_owned());
        match text.trim().to_lowercase().as_str() {
            "qcif" => Ok(Self::of(176, 144)),
            "cif" => Ok(Self::of(352, 288)),
            sides => {
                let (width, height) = sides.split_once(['x', '×']).ok_or_else(unreadable)?;
                let side = |side: &str| side.trim().parse().map_err(|_| unreadable());
                Self::new(side(width)?, side(height)?)
            }
        }
    }
}

/// Where a macroblock is, counted in macroblocks from the top left. It sorts in raster order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    row: u8,
    column: u8,
}

impl Position {
    #[inline]
    pub(crate) const fn new(column: usize, row: usize) -> Self {
        debug_assert!(column <= Size::MAX.columns() && row <= Size::MAX.rows());
        Self { row: row as u8, column: column as u8 }
    }

    /// The macroblock at this column and row, if a picture of `size` has one there.
    #[inline]
    pub fn at(size: Size, column: usize, row: usize) -> Option<Self> {
        (column < size.columns() && row < size.rows()).then(|| Self::new(column, row))
    }

    /// The macroblock so many to the right and so many down, if a picture of `size` has one there.
    #[inline]
    pub fn beside(self, size: Size, (right, down): (isize, isize)) -> Option<Self> {
        Self::at(
            size,
            self.column().checked_add_signed(right)?,
            self.row().checked_add_signed(down)?,
        )
    }

    /// How many macroblocks lie to its left.
    #[inline]
    pub const fn column(self) -> usize {
        self.column as usize
    }

    /// How many macroblocks lie above it.
    #[inline]
    pub const fn row(self) -> usize {
        self.row as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_size_keeps_the_shape() {
        for ((width, height), nearest) in [
            ((1280, 720), "1280x720"),
            ((1920, 1080), "1920x1080"),
            ((854, 480), "852x480"),
            ((1366, 768), "1364x768"),
            ((720, 1280), "648x1152"),
            ((3840, 2160), "2048x1152"),
            ((4096, 2160), "2048x1080"),
            ((0, 1), "4x4"),
            ((usize::MAX, 7), "2048x4"),
        ] {
            assert_eq!(Size::nearest(width, height).to_string(), nearest);
        }
    }

    #[test]
    fn a_size_is_read_or_refused_with_the_nearest() {
        assert_eq!(" 1280 X 720".parse(), Size::new(1280, 720));
        assert_eq!("CIF".parse(), Size::new(352, 288));
        let refusal = |text: &str| text.parse::<Size>().unwrap_err().to_string();
        assert!(refusal("854x480").ends_with("The nearest is 852x480"));
        assert!(refusal("720p").starts_with("`720p` is no picture size"));
    }
}
