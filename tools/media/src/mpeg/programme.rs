//! A stream to be sent as it is coded, in one or several renditions.

use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rescu::mpeg::Group;
use rescu::plan::Distortion;
use rescu::{FrameRate, GroupError, Sender, SentGroup, Stored};

use super::original::Original;
use super::reader::{Opened, Reader};
use super::recipe::{Recipe, check_pattern};
use super::tape::Tape;
use crate::flags::Usage;
use crate::output::notice;
use crate::video::{SourceOptions, is_pipe, name_of};

/// The groups of a stream, each in all its renditions. Every error names the input.
pub struct Programme {
    recipe: Recipe,
    /// The streams that FFmpeg has made, if the input is a clip.
    made: Vec<File>,
    readers: Vec<Reader>,
    distortions: Vec<Distortion>,
    /// The first group, until it is taken.
    ahead: Option<Vec<Group>>,
    pictures: u64,
    size: (usize, usize),
    frame_rate: FrameRate,
}

/// One group in each rendition.
pub struct Part {
    /// The first is the input's.
    pub groups: Vec<Group>,
    distortions: Vec<Distortion>,
}

impl Part {
    /// Gives it to a sender.
    pub fn send(&self, now: Duration, sender: &mut Sender<Stored>) -> Result<SentGroup> {
        let renditions: Vec<_> = self.groups.iter().zip(self.distortions.iter().copied()).collect();
        sender.handle_renditions(now, &renditions).map_err(|error| match error {
            GroupError::Unlike(index) => anyhow!(
                "--rendition number {index} differs from the input in its size, frame rate or types \
                 of picture. FFmpeg keeps them alike with -sc_threshold 1000000000"
            ),
            error => error.into(),
        })
    }
}

impl Programme {
    /// Opens the streams, or has them made. Several are also measured, to learn their distortion.
    pub fn open(recipe: Recipe) -> Result<Self> {
        let name = name_of(&recipe.input);
        let is_read_again = recipe.options.looped || !recipe.renditions.is_empty();
        let has_pipe = recipe.renditions.iter().chain([&recipe.input]).any(|path| is_pipe(path));
        ensure!(
            !is_read_again || !has_pipe,
            Usage("--loop and --rendition read the streams again, so none can be a pipe".into())
        );
        let opened = match recipe.options.memory {
            Some(_) => Opened::uncoded(),
            None => Reader::open(&recipe.input).with_context(|| name.clone())?,
        };
        let (first, made) = match opened {
            Opened::Mpeg(reader) => {
                (Some(*reader), recipe.check_for_stream().map(|()| Vec::new())?)
            }
            Opened::Other(what) => (None, recipe.make(&what)?),
        };
        let mut programme = Self {
            recipe,
            made,
            readers: Vec::new(),
            distortions: vec![Distortion::from_psnr(f64::INFINITY)],
            ahead: None,
            pictures: 0,
            size: (0, 0),
            frame_rate: FrameRate::H261,
        };
        programme.start(first)?;
        if programme.readers.len() > 1 {
            programme.distortions = programme.measure()?;
            programme.rewind()?;
        }
        Ok(programme)
    }

    /// Goes back to the start.
    pub fn rewind(&mut self) -> Result<()> {
        self.pictures = 0;
        self.start(None)
    }

    /// Opens the readers, but for an `input` that is open already, and reads the first group.
    fn start(&mut self, input: Option<Reader>) -> Result<()> {
        let open = |path: &PathBuf| match Reader::open(path).with_context(|| name_of(path))? {
            Opened::Mpeg(reader) => Ok(*reader),
            Opened::Other(what) => {
                bail!("{} is not MPEG-1 or MPEG-2: it holds {what}", name_of(path))
            }
        };
        self.readers = if self.made.is_empty() {
            let paths = [&self.recipe.input].into_iter().chain(&self.recipe.renditions);
            let others = paths.skip(input.iter().count()).map(open);
            input.into_iter().map(Ok).chain(others).collect::<Result<_>>()?
        } else {
            self.made
                .iter()
                .map(|file| Reader::rewound(self.name(), file))
                .collect::<Result<_>>()?
        };
        let groups = self.read()?.context("it holds no picture")?;
        (self.size, self.frame_rate) = (groups[0].size(), groups[0].frame_rate());
        if let Some(pattern) = &self.recipe.pattern {
            check_pattern(pattern, &groups[0].pattern(), &self.name())?;
        }
        self.ahead = Some(groups);
        Ok(())
    }

    fn read(&mut self) -> Result<Option<Vec<Group>>> {
        let groups: Vec<_> = self.readers.iter_mut().map(Reader::next).collect::<Result<_>>()?;
        let length =
            |group: &Option<Group>| group.as_ref().map(|it| (it.size(), it.pictures().len()));
        if let Some(index) = groups.iter().position(|group| length(group) != length(&groups[0])) {
            bail!(
                "{} and {} differ in their size or their GOPs, from picture {}. FFmpeg keeps the GOPs \
                 alike with -sc_threshold 1000000000",
                self.readers[0].name,
                self.readers[index].name,
                self.pictures
            );
        }
        Ok(groups.into_iter().collect())
    }

    /// The next group. A limit on the pictures ends with the group that reaches it.
    pub fn next_part(&mut self) -> Result<Option<Part>> {
        let SourceOptions { frames, looped, .. } = self.recipe.options;
        if frames.is_some_and(|frames| self.pictures >= frames) {
            return Ok(None);
        }
        if self.ahead.is_none() {
            self.ahead = self.read()?;
        }
        if self.ahead.is_none() && looped {
            self.start(None)?;
        }
        let groups = self.ahead.take();
        self.pictures += groups.as_ref().map_or(0, |groups| groups[0].pictures().len() as u64);
        Ok(groups.map(|groups| Part { groups, distortions: self.distortions.clone() }))
    }

    /// Each rendition's distortion, by its mean PSNR over one pass.
    fn measure(&mut self) -> Result<Vec<Distortion>> {
        let mut tapes: Vec<_> = self.readers.iter().map(|_| Tape::new()).collect::<Result<_>>()?;
        let (mut whole, mut closed) = (self.tape_for_original()?, Vec::new());
        let looped = std::mem::take(&mut self.recipe.options.looped);
        while let (first, Some(Part { groups, .. })) = (self.pictures, self.next_part()?) {
            closed.push(groups.iter().all(Group::is_closed));
            let own = whole.iter_mut().zip(&groups);
            for (tape, group) in tapes.iter_mut().zip(&groups).chain(own) {
                tape.add_group(first, group)?;
            }
        }
        self.recipe.options.looped = looped;
        ensure!(
            closed.len() == 1 || closed[1..].contains(&true),
            "the quality can change only at a closed GOP, and these renditions have none after \
             their first. FFmpeg makes them with -flags +cgop -sc_threshold 1000000000"
        );
        let mut original = self.original(whole)?;
        let screens =
            tapes.into_iter().zip(&self.readers).map(|(tape, it)| tape.play(&it.name, self.size));
        let mut screens: Vec<_> = screens.map(|it| Ok((it?, 0.0))).collect::<Result<_>>()?;
        for number in 0..self.pictures {
            for (screen, total) in &mut screens {
                *total += original.psnr(number, screen.at(number)?)?;
            }
        }
        Ok(screens
            .iter()
            .map(|(_, total)| Distortion::from_psnr(total / self.pictures as f64))
            .collect())
    }

    /// A tape for all the pictures of the first rendition, if there is no clip to measure against.
    pub fn tape_for_original(&self) -> Result<Option<Tape>> {
        (self.made.is_empty() && self.recipe.reference.is_none()).then(Tape::new).transpose()
    }

    /// What to measure against. `whole` is [that tape](Self::tape_for_original), filled.
    pub fn original(&self, whole: Option<Tape>) -> Result<Original> {
        if let Some(whole) = whole {
            notice("without --reference, PSNR is measured against the input's own pictures");
            return Ok(Original::own(whole.play(&self.name(), self.size)?));
        }
        let Recipe { input, options, reference, .. } = &self.recipe;
        let Some(reference) = reference.as_ref().filter(|_| self.made.is_empty()) else {
            return Original::open(input, options, self.size);
        };
        let options = SourceOptions { looped: options.looped, ..SourceOptions::default() };
        Original::open(reference, &options, self.size)
    }

    /// What messages call the input.
    pub fn name(&self) -> String {
        name_of(&self.recipe.input)
    }

    /// The width and the height of the pictures.
    pub fn size(&self) -> (usize, usize) {
        self.size
    }

    /// The rate that the stream states.
    pub fn frame_rate(&self) -> FrameRate {
        self.frame_rate
    }
}
