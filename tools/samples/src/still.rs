//! Single PNG and JPEG images.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
use image::codecs::png::{PngDecoder, PngEncoder};
use image::{
    DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageFormat, ImageReader,
};
use rescu::{Picture, to_rgb};

use crate::layout::Size;

/// A decoded image.
#[derive(Debug)]
#[non_exhaustive]
pub struct Image {
    /// Its size, when upright.
    pub size: Size,
    /// The red, green and blue of each pixel.
    pub rgb: Vec<u8>,
    /// Whether the file has more pictures, which were not read.
    pub is_animated: bool,
    /// Whether parts of it were transparent. They are laid over black, since what lies under
    /// transparency is often not meant to be seen.
    pub was_transparent: bool,
}

impl Image {
    /// Decodes an image, turned upright if its camera was not.
    pub fn load(file: &Path) -> Result<Self> {
        let reader = ImageReader::open(file)?.with_guessed_format()?;
        if reader.format() == Some(ImageFormat::Jpeg) {
            check_jpeg_end(BufReader::new(File::open(file)?)).context("it is cut off")?;
        }
        let is_animated = reader.format() == Some(ImageFormat::Png)
            && PngDecoder::new(BufReader::new(File::open(file)?))?.is_apng()?;
        let mut decoder = reader.into_decoder()?;
        let (width, height) = decoder.dimensions();
        Size::new(width as usize, height as usize)?;
        let orientation = decoder.orientation()?;
        let mut image = DynamicImage::from_decoder(decoder)?;
        image.apply_orientation(orientation);
        let size = Size::new(image.width() as usize, image.height() as usize)?;

        if !image.color().has_alpha() {
            let rgb = image.into_rgb8().into_raw();
            return Ok(Self { size, rgb, is_animated, was_transparent: false });
        }
        let rgba = image.into_rgba8().into_raw();
        let pixels = rgba.as_chunks::<4>().0;
        let rgb = pixels.iter().flat_map(|&pixel| over_black(pixel)).collect();
        let was_transparent = pixels.iter().any(|&[.., alpha]| alpha < u8::MAX);
        Ok(Self { size, rgb, is_animated, was_transparent })
    }
}

fn over_black([colour @ .., alpha]: [u8; 4]) -> [u8; 3] {
    colour.map(|value| ((u16::from(value) * u16::from(alpha) + 127) / 255) as u8)
}

/// Reads up to a JPEG's end marker. The decoder would fill a cut-off image with grey, silently.
fn check_jpeg_end(mut jpeg: BufReader<File>) -> io::Result<()> {
    const END: u8 = 0xd9;
    loop {
        jpeg.skip_until(0xff)?;
        let mut marker = [0xff];
        while marker == [0xff] {
            jpeg.read_exact(&mut marker)?;
        }
        match marker[0] {
            END => return Ok(()),
            // A stuffed byte, or a marker that has no segment.
            0 | 1 | 0xd0..END => {}
            // Segments are passed over, since a thumbnail in one has an end marker of its own.
            _ => {
                let mut length = [0; 2];
                jpeg.read_exact(&mut length)?;
                jpeg.seek_relative(u16::from_be_bytes(length).saturating_sub(2).into())?;
            }
        }
    }
}

/// Writes `picture` as a PNG image.
pub fn write_png(picture: &Picture, writer: &mut dyn Write) -> Result<()> {
    let (width, height) = (picture.size().width() as u32, picture.size().height() as u32);
    Ok(PngEncoder::new(writer).write_image(
        &to_rgb(picture),
        width,
        height,
        ExtendedColorType::Rgb8,
    )?)
}

/// `picture` as a JPEG image, with a `quality` from 1 to 100.
///
/// A report holds hundreds. The encoder of `image` is too slow for that unless the whole of that
/// crate is optimised, which takes longer to compile than this one.
pub fn to_jpeg(picture: &Picture, quality: u8) -> Result<Vec<u8>> {
    let (width, height) = (picture.size().width() as u16, picture.size().height() as u16);
    let mut bytes = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut bytes, quality);
    encoder.encode(&to_rgb(picture), width, height, jpeg_encoder::ColorType::Rgb)?;
    Ok(bytes)
}
