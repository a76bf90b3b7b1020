//! Peak signal-to-noise ratio.

use fearless_simd::{Level, dispatch};
use rescu_codec::{Component, squared_error};
use serde::Serialize;

use crate::planes::{Planes, samples};

/// The PSNR given to identical planes, and the most that is ever reported.
const IDENTICAL_DB: f64 = 100.0;

/// The PSNR in dB of 8-bit samples with the mean squared error `mse`.
pub fn psnr(mse: f64) -> f64 {
    (10.0 * (255.0 * 255.0 / mse).log10()).min(IDENTICAL_DB)
}

/// The value that a `share` of `values` lie below, between the two nearest. There must be one.
pub fn percentile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut sorted: Vec<_> = values.collect();
    sorted.sort_by(f64::total_cmp);
    let rank = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[rank as usize], sorted[rank.ceil() as usize]);
    below + rank.fract() * (above - below)
}

/// How far one picture is from another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    /// Luma PSNR in dB.
    pub psnr_y: f64,
    /// Cb PSNR in dB.
    pub psnr_cb: f64,
    /// Cr PSNR in dB.
    pub psnr_cr: f64,
    /// The mean squared error of Y, Cb and Cr.
    pub mse: [f64; 3],
    /// The mean squared error over the samples of all three planes.
    pub mse_all: f64,
}

impl Quality {
    /// Compares two pictures.
    ///
    /// # Panics
    ///
    /// If their sizes differ.
    pub fn measure<'a, 'b>(reference: impl Into<Planes<'a>>, test: impl Into<Planes<'b>>) -> Self {
        Self::of_planes(reference.into(), test.into())
    }

    /// Not generic, so that it is compiled once, and with this crate's optimisation.
    fn of_planes(reference: Planes<'_>, test: Planes<'_>) -> Self {
        let (mut total, mut count) = (0, 0);
        let mse = Component::ALL.map(|component| {
            let [reference, test] = reference.pair(&test, component);
            let (reference, test) = (reference.view(), test.view());
            let error =
                dispatch!(Level::new(), _ => squared_error(samples(reference), samples(test)));
            total += error;
            count += reference.len();
            error as f64 / reference.len() as f64
        });
        let [psnr_y, psnr_cb, psnr_cr] = mse.map(psnr);
        Self { psnr_y, psnr_cb, psnr_cr, mse, mse_all: total as f64 / count as f64 }
    }
}

/// The PSNR of a sequence, in constant memory. With no pictures, the figures mean nothing.
///
/// There are two averages. The mean of the pictures' PSNR is the usual figure in papers. The PSNR
/// of the mean squared error, which FFmpeg prints, weighs bad pictures more.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PsnrSummary {
    frames: u64,
    psnr: [f64; 3],
    mse: [f64; 3],
    mse_all: f64,
    worst: Option<(u64, f64)>,
    capped: u64,
}

impl PsnrSummary {
    /// Counts the next picture.
    pub fn add(&mut self, quality: &Quality) {
        for (plane, mse) in quality.mse.into_iter().enumerate() {
            self.psnr[plane] += psnr(mse);
            self.mse[plane] += mse;
        }
        self.mse_all += quality.mse_all;
        if self.worst.is_none_or(|(_, worst)| quality.psnr_y < worst) {
            self.worst = Some((self.frames, quality.psnr_y));
        }
        self.capped += u64::from(quality.psnr_y == IDENTICAL_DB);
        self.frames += 1;
    }

    /// The pictures counted.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The mean of the pictures' PSNR.
    pub fn mean(&self, component: Component) -> f64 {
        self.psnr[component as usize] / self.frames as f64
    }

    /// The PSNR of the mean squared error.
    pub fn of_mean_mse(&self, component: Component) -> f64 {
        psnr(self.mse[component as usize] / self.frames as f64)
    }

    /// The PSNR of the mean squared error over all three planes.
    pub fn of_mean_mse_all(&self) -> f64 {
        psnr(self.mse_all / self.frames as f64)
    }

    /// What the pictures whose luma is identical do to its mean.
    pub fn capped(&self) -> Capped {
        let (capped, others) = (self.capped as f64, (self.frames - self.capped) as f64);
        Capped {
            capped_frames: self.capped,
            psnr_y_uncapped: (others > 0.0)
                .then(|| (self.psnr[0] - capped * IDENTICAL_DB) / others),
        }
    }

    /// The index and luma PSNR of the first picture that none is worse than.
    pub fn worst(&self) -> Option<(u64, f64)> {
        self.worst
    }
}

/// The pictures that count as 100 dB, such as black ones. A few of them lift a mean by decibels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Capped {
    /// How many there are.
    pub capped_frames: u64,
    /// The mean luma PSNR of the others.
    pub psnr_y_uncapped: Option<f64>,
}

impl Capped {
    /// A sentence for the reader, if they move the mean.
    pub fn remark(&self) -> Option<String> {
        let (count, others) = (self.capped_frames, self.psnr_y_uncapped?);
        let subject = if count == 1 { "picture equals its" } else { "pictures equal their" };
        (count > 0).then(|| {
            format!(
                "{count} {subject} source, and {IDENTICAL_DB} dB for that lifts the mean: \
                 the others average {others:.2} dB"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use rescu_codec::{Format, Picture};

    use super::*;

    fn flat(value: u8) -> Picture {
        let mut picture = Picture::with_size(Format::Cif.into());
        picture.as_bytes_mut().fill(value);
        picture
    }

    #[test]
    fn the_mean_of_psnr_is_not_the_psnr_of_the_mean() {
        let mut summary = PsnrSummary::default();
        summary.add(&Quality::measure(&flat(50), &flat(51)));
        summary.add(&Quality::measure(&flat(50), &flat(40)));
        assert_eq!(format!("{:.2}", summary.mean(Component::Y)), "38.13");
        assert_eq!(format!("{:.2}", summary.of_mean_mse(Component::Y)), "31.10");
        assert_eq!(summary.worst(), Some((1, psnr(100.0))));
    }

    #[test]
    fn the_extremes_are_0_and_100_db() {
        assert_eq!(Quality::measure(&flat(0), &flat(255)).psnr_y, 0.0);
        assert_eq!(Quality::measure(&flat(7), &flat(7)).psnr_y, 100.0);
    }
}
