//! Picture sizes measured by encoding a clip.

use anyhow::Result;
use rayon::ThreadPool;
use rayon::prelude::*;
use rescu::plan::{ByKind, Distortion, Kind};
use rescu::{Component, Encoder, Picture, Ptdd, Quant, Rate};
use rescu_media::metrics::{PsnrSummary, Quality};
use rescu_media::video::Source;

use super::levels::Level;
use super::sample::Sample;

/// One way of coding the clip.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// The quantiser.
    pub quant: Quant,
    /// The distance between periodic pictures.
    pub ptdd: Ptdd,
    /// The distance between intra pictures.
    pub intra_period: u32,
}

struct Run {
    encoder: Encoder,
    pictures: Vec<(char, f64)>,
    quality: PsnrSummary,
}

impl Run {
    fn add(&mut self, picture: &Picture) -> Result<()> {
        if let Some(coded) = self.encoder.encode(picture)? {
            let letter =
                ByKind(['I', 'P', 'N'])[Kind::of(coded.reference().is_none(), coded.is_periodic())];
            self.pictures.push((letter, coded.bytes().len() as f64));
            self.quality.add(&Quality::measure(picture, coded.reconstruction()));
        }
        Ok(())
    }
}

/// Encodes the clip in every way at once, so that it is read only once and may come from a pipe.
pub fn measure(mut source: Source, trials: &[Trial], pool: &ThreadPool) -> Result<Vec<Level>> {
    let config = source.encoder_config()?;
    let start = |trial: &Trial| {
        let config = config.clone().with_rate(Rate::Quant(trial.quant));
        let encoder =
            Encoder::new(config.with_ptdd(trial.ptdd).with_intra_period(trial.intra_period))?;
        Ok(Run { encoder, pictures: Vec::new(), quality: PsnrSummary::default() })
    };
    let mut runs: Vec<_> = trials.iter().map(start).collect::<Result<_>>()?;
    let mut picture = Picture::with_size(source.size());
    while source.read(&mut picture)? {
        pool.install(|| runs.par_iter_mut().try_for_each(|run| run.add(&picture)))?;
    }
    let level = |(run, trial): (&Run, &Trial)| {
        Ok(Level {
            quant: Some(trial.quant.get().into()),
            sample: Sample::of_pictures(&run.pictures, source.frame_rate().as_f64())?,
            distortion: Distortion::from_psnr(run.quality.mean(Component::Y)),
        })
    };
    runs.iter().zip(trials).map(level).collect()
}
