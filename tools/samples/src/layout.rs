//! How the samples of a frame are arranged.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Error, Result, ensure};
use rescu::{Format, SizeError};

use crate::colour::Matrix;
use crate::shape::sample_shape;

/// The width and height of a picture, within the limits on input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    width: usize,
    height: usize,
}

impl Size {
    /// The longest side.
    pub const MAX_SIDE: usize = 8192;
    /// The most luma samples: those of 8K cinema.
    pub const MAX_AREA: usize = 8192 * 4320;

    /// Checks a size against the limits.
    pub fn new(width: usize, height: usize) -> Result<Self> {
        ensure!(width > 0 && height > 0, "a picture of {width}x{height} is empty");
        ensure!(
            width.max(height) <= Self::MAX_SIDE && width * height <= Self::MAX_AREA,
            "a picture of {width}x{height} is over the limit of {} a side and {} in all",
            Self::MAX_SIDE,
            Self::MAX_AREA
        );
        Ok(Self { width, height })
    }

    /// Samples in a row.
    pub fn width(self) -> usize {
        self.width
    }

    /// Rows.
    pub fn height(self) -> usize {
        self.height
    }

    /// Samples in all.
    pub fn area(self) -> usize {
        self.width * self.height
    }

    /// The H.261 format of exactly this size.
    pub fn format(self) -> Option<Format> {
        Format::from_size(self.width, self.height)
    }

    /// The same size, if H.263 can code it.
    pub fn codable(self) -> Result<rescu::Size, SizeError> {
        rescu::Size::new(self.width, self.height)
    }

    /// The sizes of the Y, Cb and Cr planes in 4:2:0.
    pub fn planes(self) -> [Self; 3] {
        let chroma = self.divided(2, 2);
        [self, chroma, chroma]
    }

    /// The bytes of a picture of this size in 8-bit 4:2:0.
    pub fn picture_bytes(self) -> usize {
        self.planes().map(Self::area).iter().sum()
    }

    fn divided(self, across: usize, down: usize) -> Self {
        Self { width: self.width.div_ceil(across), height: self.height.div_ceil(down) }
    }
}

impl From<rescu::Size> for Size {
    fn from(size: rescu::Size) -> Self {
        Self { width: size.width(), height: size.height() }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (width, height) = match text.to_lowercase().as_str() {
            "sqcif" => (128, 96),
            "qcif" => (176, 144),
            "cif" => (352, 288),
            "4cif" => (704, 576),
            "16cif" => (1408, 1152),
            "qvga" => (320, 240),
            "vga" => (640, 480),
            "720p" => (1280, 720),
            "1080p" => (1920, 1080),
            other => other
                .split_once(['x', '×'])
                .and_then(|(width, height)| width.parse().ok().zip(height.parse().ok()))
                .with_context(|| format!("'{text}' is not a size such as 352x288, cif or qcif"))?,
        };
        Self::new(width, height)
    }
}

/// Which planes follow the luma plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    Mono,
    Yuv411,
    Yuv420,
    Yuv422,
    Yuv444,
    /// 4:4:4 and an alpha plane, which is ignored.
    Yuva444,
    /// 4:4:4 that was made from an image.
    FromRgb,
}

/// The form of a planar frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub size: Size,
    pub sampling: Sampling,
    /// Bits a sample. Above 8, a sample takes two bytes, the low one first.
    pub depth: u8,
    /// Black to white spans all values, not BT.601's 16 to 235.
    pub full_range: bool,
    /// `None` if the input does not say.
    pub matrix: Option<Matrix>,
    /// A sample's width over its height.
    pub sample_aspect: f64,
}

impl Layout {
    /// 8-bit 4:2:0 in studio range, as it is coded.
    pub fn plain(size: Size) -> Self {
        Self {
            size,
            sampling: Sampling::Yuv420,
            depth: 8,
            full_range: false,
            matrix: None,
            sample_aspect: 1.0,
        }
    }

    /// That of the frames which [`from_rgb`](crate::from_rgb) makes.
    pub fn rgb(size: Size) -> Self {
        Self { sampling: Sampling::FromRgb, matrix: Some(Matrix::Bt601), ..Self::plain(size) }
    }

    /// That of a decoder's pictures.
    pub fn coded(size: rescu::Size) -> Self {
        let (across, down) = sample_shape(size.into());
        Self {
            matrix: Some(Matrix::Bt601),
            sample_aspect: across as f64 / down as f64,
            ..Self::plain(size.into())
        }
    }

    /// Whether frames are already what is coded, but for their size and matrix.
    pub fn is_plain(&self) -> bool {
        self.sampling == Sampling::Yuv420 && self.depth == 8 && !self.full_range
    }

    /// The colour matrix, if it is known to be another than the codecs'.
    pub fn foreign_matrix(&self) -> Option<Matrix> {
        self.matrix.filter(|&matrix| matrix != Matrix::Bt601)
    }

    /// The size of each chroma plane.
    pub fn chroma(&self) -> Option<Size> {
        match self.sampling {
            Sampling::Mono => None,
            Sampling::Yuv411 => Some(self.size.divided(4, 1)),
            Sampling::Yuv420 => Some(self.size.divided(2, 2)),
            Sampling::Yuv422 => Some(self.size.divided(2, 1)),
            Sampling::Yuv444 | Sampling::Yuva444 | Sampling::FromRgb => Some(self.size),
        }
    }

    pub fn sample_bytes(&self) -> usize {
        usize::from(self.depth).div_ceil(8)
    }

    pub fn frame_bytes(&self) -> usize {
        let full_planes = if self.sampling == Sampling::Yuva444 { 2 } else { 1 };
        let samples = full_planes * self.size.area() + 2 * self.chroma().map_or(0, Size::area);
        samples * self.sample_bytes()
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sampling = match self.sampling {
            Sampling::Mono => "monochrome",
            Sampling::Yuv411 => "4:1:1",
            Sampling::Yuv420 => "4:2:0",
            Sampling::Yuv422 => "4:2:2",
            Sampling::Yuv444 => "4:4:4",
            Sampling::Yuva444 => "4:4:4, ignoring its alpha,",
            Sampling::FromRgb => return f.write_str("RGB"),
        };
        let range = if self.full_range { "full-range " } else { "" };
        write!(f, "{range}{}-bit {sampling}", self.depth)
    }
}
