//! Quality levels: one clip at several quantisers.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rescu::plan::{ByKind, Distortion, Gop, Kind};
use rescu_media::text::{Row, Table};

use super::sample::Sample;

/// The most levels that a table may have.
const MAX_LEVELS: usize = 100;

/// One quality level.
#[derive(Clone, Debug)]
pub struct Level {
    /// The quantiser, if it is known.
    pub quant: Option<f64>,
    /// The sizes of the pictures.
    pub sample: Sample,
    /// What the quantiser does to them.
    pub distortion: Distortion,
}

/// Reads one level a row: the mean bytes in columns `I`, `P` and `B`, a `distortion` or a `psnr`,
/// and perhaps a `quant`.
pub fn read(path: &Path, gop: &Gop, fps: f64) -> Result<Vec<Level>> {
    let table = Table::read(path)?;
    let name = table.name_and_header();
    let sizes =
        ByKind::from_fn(|kind| table.column(&[&format!("{kind:?}"), &format!("{kind:?} bytes")]));
    ensure!(
        sizes[Kind::I].is_some(),
        "{name} needs a header with the columns I, P, B and distortion or psnr"
    );
    let stated = table.column(&["distortion", "d"]);
    let quality = stated.or(table.column(&["psnr", "psnr_y", "psnr db"]));
    let quality =
        quality.with_context(|| format!("{name} has no column 'distortion' or 'psnr'"))?;
    let quant = table.column(&["quant", "quantiser", "quantizer", "q"]);
    ensure!(table.rows().nth(MAX_LEVELS).is_none(), "{name} has more than {MAX_LEVELS} levels");

    let level = |row: Row| {
        let number =
            |column: Option<usize>| column.map(|column| table.number(&row, column)).transpose();
        let mut sample = Sample { gop: gop.clone(), sizes: ByKind::default(), fps };
        for kind in Kind::ALL {
            sample.sizes[kind].extend(number(sizes[kind])?);
        }
        sample.video(gop.clone()).map_err(|error| table.error(&row, error))?;
        let quality = table.number(&row, quality)?;
        let distortion = match stated {
            Some(_) => Distortion::new(quality).map_err(|error| table.error(&row, error))?,
            None => Distortion::from_psnr(quality),
        };
        Ok(Level { quant: number(quant)?, sample, distortion })
    };
    table.rows().map(level).collect()
}
