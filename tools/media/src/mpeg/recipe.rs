//! What the user has said about a stored stream, and what follows from it.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use rescu::Quant;
use rescu::plan::Gop;

use super::making::make;
use super::original::open_clip;
use crate::flags::Usage;
use crate::video::{SourceOptions, is_pipe, name_of};

/// Table 2 of the ARMOR paper.
const ARMOR_QUANTS: [u8; 4] = [3, 6, 12, 24];

/// Where a programme comes from.
#[derive(Clone, Debug, Default)]
pub struct Recipe {
    /// An MPEG stream, or a clip to make one of.
    pub input: PathBuf,
    /// How to read a clip. Of a stream, only the length can be changed.
    pub options: SourceOptions,
    /// The same stream at other qualities.
    pub renditions: Vec<PathBuf>,
    /// The clip that the stream was coded from.
    pub reference: Option<PathBuf>,
    /// The quantiser at which to code a clip.
    pub quant: Option<Quant>,
    /// Whether a clip without that is coded at ARMOR's four.
    pub scales: bool,
    /// The GOP that the stream is expected to have, or is to be coded with.
    pub pattern: Option<Gop>,
}

impl Recipe {
    /// Refuses what could only be done to a clip.
    pub(super) fn check_for_stream(&self) -> Result<()> {
        let SourceOptions { size, format, crop, fps, step, .. } = &self.options;
        let flags = [
            ("--quant", self.quant.is_some()),
            ("--size", size.is_some()),
            ("--format", format.is_some()),
            ("--crop", *crop),
            ("--fps", fps.is_some()),
            ("--step", step.is_some()),
        ];
        if let Some((flag, _)) = flags.into_iter().find(|(_, is_given)| *is_given) {
            bail!(Usage(format!(
                "{} is sent as it is coded, so {flag} cannot apply",
                name_of(&self.input)
            )));
        }
        Ok(())
    }

    /// Has FFmpeg code the input, which holds `what`.
    pub(super) fn make(&self, what: &str) -> Result<Vec<File>> {
        let name = name_of(&self.input);
        let quants = match self.quant {
            _ if !self.renditions.is_empty() || self.reference.is_some() => {
                bail!(
                    "{name} holds {what}, and --rendition and --reference go with MPEG-1 or MPEG-2"
                )
            }
            Some(quant) => vec![quant],
            None if self.scales => ARMOR_QUANTS.map(|quant| Quant::nearest(quant.into())).to_vec(),
            None => bail!(
                "{name} is not MPEG-1 or MPEG-2 video: it holds {what}. With --quant Q, FFmpeg codes \
                 a clip first"
            ),
        };
        ensure!(
            !is_pipe(&self.input),
            "a clip is read again to be measured, so it cannot be a pipe"
        );
        // An endless loop replays the streams, not the clip.
        let looped = self.options.looped && self.options.frames.is_some();
        let clip = open_clip(&self.input, &SourceOptions { looped, ..self.options.clone() })?;
        make(clip, &quants, self.pattern.as_ref()).context(name)
    }
}

/// Refuses a pattern that was planned for another stream than the one whose first group is `own`.
pub(super) fn check_pattern(pattern: &Gop, own: &Gop, name: &str) -> Result<()> {
    // An encoder ends a short group with a P picture wherever it has got to.
    let mut inner = own.pictures().take(own.length() - 1);
    let is_like = inner.all(|(position, kind)| pattern.kind(position).is_none_or(|it| it == kind));
    ensure!(
        is_like && own.length() <= pattern.length(),
        Usage(format!("--gop {pattern} does not fit {name}, which begins with {own}"))
    );
    Ok(())
}
