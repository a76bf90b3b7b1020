//! Pictures out.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rescu::{Format, FrameRate, Picture, Size};
use rescu_samples::{sample_shape, size_name, write_png};

use super::images::PngSequence;
use super::y4m_header::{BT601, FRAME};
use crate::output::Output;
use crate::sequence::{Numbered, extension};

/// Writes pictures in the form that a name asks for. No file appears before [`Sink::finish`].
pub struct Sink {
    name: String,
    size: Size,
    form: Form,
    written: u64,
}

enum Form {
    Y4m(Output),
    Raw(Output),
    Png(Output),
    Pngs(PngSequence),
}

impl Sink {
    /// Checks that `path` names a form that can be written, before the size is known.
    pub fn check_name(path: &Path) -> Result<()> {
        match extension(path).as_str() {
            "" | "y4m" | "yuv" | "png" => Ok(()),
            other => bail!(
                "cannot write {}: pictures go to .y4m, .yuv or a%04d.png. \
                 For .{other}, write to - and pipe that into: ffmpeg -i - out.{other}",
                path.display()
            ),
        }
    }

    /// Starts a `.y4m`, `.yuv`, `a%04d.png` or one-picture `.png`. With no extension, as for `-`,
    /// it is Y4M.
    pub fn create(path: &Path, size: Size, frame_rate: FrameRate) -> Result<Self> {
        Self::check_name(path)?;
        let name = path.display().to_string();
        let form = match (extension(path).as_str(), Numbered::parse(path)) {
            ("yuv", _) => Form::Raw(Output::create(path)?),
            ("png", None) => Form::Png(Output::create(path)?),
            ("png", Some(pattern)) => Form::Pngs(
                PngSequence::create(path, pattern)
                    .with_context(|| format!("cannot write {name}"))?,
            ),
            _ => Form::Y4m(start_y4m(Output::create(path)?, size, frame_rate)?),
        };
        Ok(Self { name, size, form, written: 0 })
    }

    /// Adds a picture. A pipe gets it at once.
    pub fn write(&mut self, picture: &Picture) -> Result<()> {
        let name = &self.name;
        ensure!(
            picture.size() == self.size || matches!(self.form, Form::Pngs(_)),
            "cannot write {name}: picture {} is {}, after {}. Only a%04d.png can change size",
            self.written,
            size_name(picture.size()),
            size_name(self.size)
        );
        match &mut self.form {
            Form::Y4m(output) => {
                output.write_all(FRAME)?;
                output.write_all(b"\n")?;
                write_samples(output, picture)?;
            }
            Form::Raw(output) => write_samples(output, picture)?,
            Form::Png(output) => {
                ensure!(
                    self.written == 0,
                    "{name} can hold only one picture: number the files, as in a%04d.png"
                );
                write_png(picture, output)?;
            }
            Form::Pngs(files) => {
                files.write(picture).with_context(|| format!("cannot write {name}"))?
            }
        }
        self.written += 1;
        Ok(())
    }

    /// Declares the output whole and gives it its name.
    pub fn finish(self) -> Result<()> {
        match self.form {
            Form::Y4m(output) | Form::Raw(output) | Form::Png(output) => output.commit(),
            Form::Pngs(files) => {
                files.finish().with_context(|| format!("cannot write {}", self.name))
            }
        }
    }
}

fn start_y4m(mut output: Output, size: Size, frame_rate: FrameRate) -> Result<Output> {
    let rate = y4m::Ratio::new(frame_rate.numerator() as usize, frame_rate.denominator() as usize);
    let (across, down) = sample_shape(size.into());
    // H.261 (3.1): chroma is sited between the luma samples, as in JPEG.
    let mut header = y4m::encode(size.width(), size.height(), rate)
        .with_pixel_aspect(y4m::Ratio::new(across, down))
        .with_colorspace(y4m::Colorspace::C420jpeg);
    // CIF and QCIF are BT.601 to everyone. A larger picture may well be taken for BT.709.
    if Format::try_from(size).is_err() {
        header = header.append_vendor_extension(y4m::VendorExtensionString::new(BT601.into())?);
    }
    header.write_header(&mut output)?;
    Ok(output)
}

fn write_samples(output: &mut Output, picture: &Picture) -> Result<()> {
    output.write_all(picture.as_bytes())?;
    if output.is_stream() {
        output.flush()?;
    }
    Ok(())
}
