//! Some of a stream's pictures, and what a player shows of them at each picture time.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::process::ChildStdout;

use anyhow::{Context, Result, bail};
use rescu::mpeg::Group;
use rescu::{Component, Picture};

use crate::ffmpeg::{Process, command};
use crate::video::Size;

const NO_FFMPEG: &str = "to measure the pictures needs ffmpeg, which is not on the PATH";

/// The part of a stream's pictures that is measured: the largest that a [`Picture`] can hold.
pub fn measured_size((width, height): (usize, usize)) -> Result<rescu::Size> {
    let most = rescu::Size::MAX;
    Ok(rescu::Size::new(width.min(most.width()) / 4 * 4, height.min(most.height()) / 4 * 4)?)
}

/// Copies the top left of a `frame` of `size`.
pub(super) fn crop(size: Size, mut frame: &[u8], picture: &mut Picture) {
    for (component, plane) in Component::ALL.into_iter().zip(size.planes()) {
        let (samples, rest) = frame.split_at(plane.area());
        let width = picture.plane(component).width();
        let rows = picture.plane_mut(component).chunks_mut(width);
        rows.zip(samples.chunks(plane.width()))
            .for_each(|(to, from)| to.copy_from_slice(&from[..width]));
        frame = rest;
    }
}

/// Coded pictures in a temporary file.
pub struct Tape {
    file: BufWriter<File>,
    numbers: BTreeSet<u64>,
}

impl Tape {
    /// An empty one.
    pub fn new() -> Result<Self> {
        let file = tempfile::tempfile().context("cannot create a temporary file")?;
        Ok(Self { file: BufWriter::new(file), numbers: BTreeSet::new() })
    }

    /// Adds the next picture in coding order, with its `number` in display order.
    pub fn add(&mut self, number: u64, data: &[u8]) -> Result<()> {
        self.numbers.insert(number);
        self.file.write_all(data).context("cannot write a temporary file")
    }

    /// Adds a whole group, whose first picture to be shown has the number `first`.
    pub fn add_group(&mut self, first: u64, group: &Group) -> Result<()> {
        group.pictures().iter().try_for_each(|it| self.add(first + it.place as u64, &it.data))
    }

    /// Starts to decode the pictures of `name`, which have this width and height.
    pub fn play(self, name: &str, (width, height): (usize, usize)) -> Result<Screen> {
        let mut file = self.file.into_inner().context("cannot write a temporary file")?;
        file.rewind()?;
        let mut command = command("error", &["-f", "mpegvideo", "-i", "-"]);
        // With these times, no picture is repeated or dropped.
        command.args("-vf setpts=N/TB -r 1 -pix_fmt yuv420p -f rawvideo -".split(' ')).stdin(file);
        let decoder = (!self.numbers.is_empty()).then(|| {
            let mut process = Process::start(name, command, NO_FFMPEG)?;
            anyhow::Ok((process.output()?, process))
        });
        let size = Size::new(width, height)?;
        Ok(Screen {
            name: name.to_owned(),
            decoder: decoder.transpose()?,
            numbers: self.numbers,
            size,
            frame: vec![0; size.picture_bytes()],
            picture: Picture::with_size(measured_size((width, height))?),
        })
    }
}

/// A player's screen. It starts grey, and keeps each picture until the next.
pub struct Screen {
    name: String,
    /// `None` after the last picture.
    decoder: Option<(ChildStdout, Process)>,
    /// The pictures to come.
    numbers: BTreeSet<u64>,
    size: Size,
    frame: Vec<u8>,
    picture: Picture,
}

impl Screen {
    /// What it shows at the time of picture `number`. Time goes only forward.
    pub fn at(&mut self, number: u64) -> Result<&Picture> {
        while let Some((output, process)) = &mut self.decoder
            && let Some(next) = self.numbers.first().copied().filter(|&next| next <= number)
        {
            self.numbers.pop_first();
            if output.read_exact(&mut self.frame).is_err() {
                process.finish().with_context(|| self.name.clone())?;
                bail!("{} is damaged: FFmpeg has no more pictures by number {next}", self.name);
            }
            crop(self.size, &self.frame, &mut self.picture);
            if self.numbers.is_empty() {
                let surplus = std::io::copy(output, &mut std::io::sink())?;
                process.finish().with_context(|| self.name.clone())?;
                self.decoder = None;
                if surplus > 0 {
                    bail!("{} is damaged: FFmpeg finds more pictures than it has", self.name);
                }
            }
        }
        Ok(&self.picture)
    }
}
