//! Two sequences, paired picture by picture.

use std::fmt;

use anyhow::{Result, bail, ensure};
use rayon::ThreadPool;
use rescu::{Codec, Component};
use rescu_samples::{Capped, Planes, PsnrSummary, Quality, ssim};
use serde::Serialize;

use crate::output::notice;
use crate::video::Clip;

/// The measures of one pair of pictures.
#[derive(Debug, Serialize)]
pub struct FrameScores {
    index: u64,
    psnr_y: f64,
    psnr_cb: f64,
    psnr_cr: f64,
    mse_y: f64,
    mse_cb: f64,
    mse_cr: f64,
    /// `None` for pictures smaller than one window.
    ssim_y: Option<f64>,
}

/// The measures of a whole pair of sequences. It displays as a table.
#[derive(Debug, Serialize)]
pub struct Scores {
    frames: u64,
    width: usize,
    height: usize,
    active_width: usize,
    active_height: usize,
    psnr_y: f64,
    psnr_cb: f64,
    psnr_cr: f64,
    #[serde(flatten)]
    capped: Capped,
    psnr_of_mean_mse_y: f64,
    psnr_of_mean_mse_cb: f64,
    psnr_of_mean_mse_cr: f64,
    psnr_of_mean_mse_all: f64,
    worst_index: u64,
    worst_psnr_y: f64,
    ssim_y: Option<f64>,
}

/// Measures `test` against `reference`, handing each pair's scores to `each`.
///
/// A reference that the encoder has to scale is scaled to the test's size in the same way, and the
/// bars that this adds are not measured. Any other difference in size, and any in length, is an error.
pub fn compare(
    mut reference: Clip,
    mut test: Clip,
    pool: &ThreadPool,
    mut each: impl FnMut(&FrameScores) -> Result<()>,
) -> Result<Scores> {
    align(&mut reference, &test)?;
    reference.keep_shared_form(&mut test);
    let (size, area) = (test.size(), reference.active_area());
    let (mut expected, mut found) = (reference.blank()?, test.blank()?);
    let (mut summary, mut ssim_sum) = (PsnrSummary::default(), 0.0);
    loop {
        let (more_expected, more_found) =
            pool.join(|| reference.read(&mut expected), || test.read(&mut found));
        match (more_expected?, more_found?) {
            (true, true) => {}
            (false, false) => break,
            (true, false) => bail!(uneven(&test, &reference, summary.frames())),
            (false, true) => bail!(uneven(&reference, &test, summary.frames())),
        }
        let [expected, found] = [&expected, &found].map(|all| Planes::new(size, all).within(area));
        let (quality, ssim) = (Quality::measure(expected, found), ssim(expected, found));
        let [mse_y, mse_cb, mse_cr] = quality.mse;
        each(&FrameScores {
            index: summary.frames(),
            psnr_y: quality.psnr_y,
            psnr_cb: quality.psnr_cb,
            psnr_cr: quality.psnr_cr,
            mse_y,
            mse_cb,
            mse_cr,
            ssim_y: ssim.is_finite().then_some(ssim),
        })?;
        summary.add(&quality);
        ssim_sum += ssim;
    }

    let (worst_index, worst_psnr_y) = summary.worst().unwrap_or_default();
    Ok(Scores {
        frames: summary.frames(),
        width: size.width(),
        height: size.height(),
        active_width: area.size.width(),
        active_height: area.size.height(),
        capped: summary.capped(),
        psnr_y: summary.mean(Component::Y),
        psnr_cb: summary.mean(Component::Cb),
        psnr_cr: summary.mean(Component::Cr),
        psnr_of_mean_mse_y: summary.of_mean_mse(Component::Y),
        psnr_of_mean_mse_cb: summary.of_mean_mse(Component::Cb),
        psnr_of_mean_mse_cr: summary.of_mean_mse(Component::Cr),
        psnr_of_mean_mse_all: summary.of_mean_mse_all(),
        worst_index,
        worst_psnr_y,
        ssim_y: ssim_sum.is_finite().then(|| ssim_sum / summary.frames() as f64),
    })
}

fn align(reference: &mut Clip, test: &Clip) -> Result<()> {
    /// Covers the difference between 30 and 29.97, which a plain H.261 stream cannot record.
    const RATE_TOLERANCE: f64 = 0.002;

    let coded = test.size().codable().ok();
    let is_for_h261 = reference.size().format().is_none() && test.size().format().is_some();
    let is_for_h263 = coded == Some(reference.natural_size(Codec::H263));
    if let Some(size) = coded.filter(|_| is_for_h261 || is_for_h263) {
        reference.scale_to(size)?;
    }
    let advice = match coded.filter(|_| test.size().format().is_none()) {
        Some(size) => format!("--format {size}"),
        None => "--format cif or --format qcif".to_owned(),
    };
    let names = [reference.name(), test.name()];
    ensure!(
        reference.size() == test.size(),
        "{} is {} but {} is {}: to scale both, give {advice}",
        names[0],
        reference.size(),
        names[1],
        test.size()
    );
    if let (Some(a), Some(b)) = (reference.length_without_limit(), test.length_without_limit())
        && a != b
    {
        notice(format_args!(
            "{} has {a} pictures and {} has {b}: unless only the end is missing, \
             these pairs have slipped. {FILL}",
            names[0], names[1]
        ));
    }
    let rates = [reference.frame_rate(), test.frame_rate()];
    let stated = reference.states_frame_rate() && test.states_frame_rate();
    if stated && (rates[0].as_f64() / rates[1].as_f64() - 1.0).abs() > RATE_TOLERANCE {
        notice(format_args!(
            "{} has {} pictures a second and {} has {}: pairing them by number, not by time",
            names[0], rates[0], names[1], rates[1]
        ));
    }
    Ok(())
}

const FILL: &str = "If an encoder left pictures out, decode its stream with --fill. \
                    Only a .rescu file records those that were left out at its end";

fn uneven(shorter: &Clip, longer: &Clip, frames: u64) -> String {
    let length = longer.length_hint().filter(|&length| length > frames);
    format!(
        "{} has {frames} pictures but {} has {}, so the pairs may have slipped. {FILL}",
        shorter.name(),
        longer.name(),
        length.map_or("more".to_owned(), |length| length.to_string())
    )
}

impl fmt::Display for Scores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.frames == 1 { "" } else { "s" };
        write!(f, "{} picture{plural} of {}x{}", self.frames, self.width, self.height)?;
        if (self.active_width, self.active_height) != (self.width, self.height) {
            write!(
                f,
                ", measured in the {}x{} between the bars",
                self.active_width, self.active_height
            )?;
        }
        writeln!(f, "\n")?;
        writeln!(f, "{:22}{:>8}{:>8}{:>8}{:>12}", "dB", "Y", "Cb", "Cr", "all planes")?;
        writeln!(
            f,
            "{:22}{:8.2}{:8.2}{:8.2}",
            "mean of PSNR", self.psnr_y, self.psnr_cb, self.psnr_cr
        )?;
        writeln!(
            f,
            "{:22}{:8.2}{:8.2}{:8.2}{:12.2}",
            "PSNR of mean MSE",
            self.psnr_of_mean_mse_y,
            self.psnr_of_mean_mse_cb,
            self.psnr_of_mean_mse_cr,
            self.psnr_of_mean_mse_all
        )?;
        let worst = format!("worst (picture {})", self.worst_index);
        writeln!(f, "{worst:22}{:8.2}", self.worst_psnr_y)?;
        self.ssim_y.map_or(Ok(()), |ssim| writeln!(f, "\n{:22}{ssim:8.4}", "mean luma SSIM"))?;
        self.capped.remark().map_or(Ok(()), |remark| writeln!(f, "\n{remark}"))
    }
}
