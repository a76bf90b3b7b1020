//! PNG and JPEG images in, PNG images out.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use image::codecs::png::{PngDecoder, PngEncoder};
use image::{
    DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageFormat, ImageReader, RgbImage,
};
use rescu::{Picture, to_rgb};

use super::colour::{Matrix, from_rgb};
use super::feed::{Description, Feed};
use super::layout::{Layout, Sampling, Size};
use crate::output::{Staged, notice};
use crate::sequence::{self, Numbered, folder_of};

/// The images of a sequence, as 4:4:4 frames.
pub(super) struct Images {
    files: std::vec::IntoIter<PathBuf>,
    description: Description,
}

impl Images {
    /// Opens one image, a folder of them or a pattern.
    pub fn open(path: &Path) -> Result<Self> {
        let files = if sequence::is_sequence(path) {
            sequence::files(path)?
        } else {
            vec![path.to_owned()]
        };
        let first = files.first().context("there are no PNG or JPEG images there")?;
        report_gaps(path, &files);
        let (_, size) = load(first)?;
        let description = Description {
            layout: rgb_layout(size),
            frame_rate: None,
            length: Some(files.len() as u64),
        };
        Ok(Self { files: files.into_iter(), description })
    }
}

impl Feed for Images {
    fn description(&self) -> Description {
        self.description
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        let Some(file) = self.files.next() else {
            return Ok(false);
        };
        let (image, size) = match load(&file) {
            Err(error) if self.files.len() == 0 => {
                notice(format_args!("leaving out the last image: {error:#}"));
                return Ok(false);
            }
            loaded => loaded?,
        };
        let expected = self.description.layout.size;
        ensure!(
            size == expected,
            "{} is {size}, but the images before it are {expected}",
            file.display()
        );

        from_rgb(&image, frame);
        Ok(true)
    }
}

/// That of the frames which [`from_rgb`] makes.
pub(super) fn rgb_layout(size: Size) -> Layout {
    Layout { sampling: Sampling::FromRgb, matrix: Some(Matrix::Bt601), ..Layout::plain(size) }
}

fn report_gaps(path: &Path, files: &[PathBuf]) {
    let Some(pattern) = Numbered::parse(path) else {
        return;
    };
    let numbers = files.iter().filter_map(|file| pattern.number(file.file_name()?.to_str()?));
    if let Some((before, _)) =
        numbers.clone().zip(numbers.skip(1)).find(|(before, after)| after - before > 1)
    {
        notice(format_args!(
            "{} is missing: going on with the images after it",
            pattern.name(before + 1)
        ));
    }
}

/// Decodes an image, turned upright if its camera was not.
fn load(file: &Path) -> Result<(RgbImage, Size)> {
    let decode = || -> Result<_> {
        let reader = ImageReader::open(file)?.with_guessed_format()?;
        if reader.format() == Some(ImageFormat::Jpeg) {
            check_jpeg_end(BufReader::new(File::open(file)?)).context("it is cut off")?;
        }
        if reader.format() == Some(ImageFormat::Png)
            && PngDecoder::new(BufReader::new(File::open(file)?))?.is_apng()?
        {
            notice(format_args!(
                "{0} is animated, and only its first picture is read. For all of them: \
                 ffmpeg -i \"{0}\" -pix_fmt yuv420p video.y4m",
                file.display()
            ));
        }
        let mut decoder = reader.into_decoder()?;
        let (width, height) = decoder.dimensions();
        Size::new(width as usize, height as usize)?;
        let orientation = decoder.orientation()?;
        let mut image = DynamicImage::from_decoder(decoder)?;
        image.apply_orientation(orientation);
        let size = Size::new(image.width() as usize, image.height() as usize)?;
        Ok((flatten(image), size))
    };
    decode().with_context(|| format!("cannot read {}", file.display()))
}

/// Lays `image` over black. What lies under transparency is often not meant to be seen.
fn flatten(image: DynamicImage) -> RgbImage {
    if !image.color().has_alpha() {
        return image.into_rgb8();
    }
    let image = image.into_rgba8();
    if image.pixels().any(|pixel| pixel[3] < u8::MAX) {
        notice("the transparent parts of images are laid over black");
    }
    RgbImage::from_fn(image.width(), image.height(), |x, y| {
        let [colour @ .., alpha] = image.get_pixel(x, y).0;
        colour.map(|value| ((u16::from(value) * u16::from(alpha) + 127) / 255) as u8).into()
    })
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

/// Numbered PNG files, which all appear when the last has been written.
pub(super) struct PngSequence {
    folder: PathBuf,
    pattern: Numbered,
    staged: Staged,
    count: u64,
}

impl PngSequence {
    pub fn create(path: &Path, pattern: Numbered) -> Result<Self> {
        Ok(Self {
            folder: folder_of(path).to_owned(),
            pattern,
            staged: Staged::folder(path)?,
            count: 0,
        })
    }

    pub fn write(&mut self, picture: &Picture) -> Result<()> {
        let name = self.pattern.name(self.count);
        let file = self.staged.with_path(|folder| File::create(folder.join(name)))?;
        let mut file = BufWriter::new(file);
        write_png(picture, &mut file)?;
        self.count += 1;
        Ok(file.flush()?)
    }

    pub fn finish(self) -> Result<()> {
        let mut names = (0..self.count).map(|number| self.pattern.name(number));
        self.staged.with_path(|folder| {
            names.try_for_each(|name| fs::rename(folder.join(&name), self.folder.join(&name)))
        })?;
        let next = self.folder.join(self.pattern.name(self.count));
        if next.exists() {
            notice(format_args!("{} and any after it are left from before", next.display()));
        }
        Ok(())
    }
}

/// Writes `picture` as a PNG image.
pub(super) fn write_png(picture: &Picture, writer: &mut dyn Write) -> Result<()> {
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
