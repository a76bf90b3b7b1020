//! Comparing two codecs by their bits at equal quality.

/// The quantisers at which a curve is measured.
pub const QUANTS: [u8; 4] = [4, 8, 14, 24];

/// One encoding of a clip.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Its bit rate.
    pub kbps: f64,
    /// Its mean PSNR in dB.
    pub psnr: f64,
}

/// Encodings of one clip, joined by straight lines in PSNR and the logarithm of the rate.
#[derive(Clone, Debug)]
pub struct Curve(Vec<Point>);

impl FromIterator<Point> for Curve {
    fn from_iter<I: IntoIterator<Item = Point>>(points: I) -> Self {
        let mut points = Vec::from_iter(points);
        points.sort_by(|a, b| a.psnr.total_cmp(&b.psnr));
        Self(points)
    }
}

impl Curve {
    /// The points, from the lowest PSNR.
    pub fn points(&self) -> &[Point] {
        &self.0
    }

    /// This curve's bits over the anchor's, as a geometric mean over the PSNRs that both reach:
    /// one more than Bjøntegaard's delta rate. `None` if they share no PSNR.
    pub fn bits_over(&self, anchor: &Curve) -> Option<f64> {
        const STEPS: u32 = 1000;
        let low = self.0.first()?.psnr.max(anchor.0.first()?.psnr);
        let high = self.0.last()?.psnr.min(anchor.0.last()?.psnr);
        let difference = |step: u32| {
            let psnr = low + (high - low) * (f64::from(step) + 0.5) / f64::from(STEPS);
            Some(self.log_rate(psnr)? - anchor.log_rate(psnr)?)
        };
        Some(((0..STEPS).map(difference).sum::<Option<f64>>()? / f64::from(STEPS)).exp())
    }

    fn log_rate(&self, psnr: f64) -> Option<f64> {
        let pair = self.0.windows(2).find(|pair| (pair[0].psnr..pair[1].psnr).contains(&psnr))?;
        let share = (psnr - pair[0].psnr) / (pair[1].psnr - pair[0].psnr);
        Some(pair[0].kbps.ln() + share * (pair[1].kbps / pair[0].kbps).ln())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A codec that needs twice the bits for 3 dB more.
    fn curve(scale: f64, psnrs: &[f64]) -> Curve {
        psnrs.iter().map(|&psnr| Point { kbps: scale * (psnr / 3.0).exp2(), psnr }).collect()
    }

    #[test]
    fn the_ratio_does_not_depend_on_where_the_points_lie() {
        let anchor = curve(1.0, &[30.0, 33.0, 40.0]);
        assert!((curve(0.8, &[42.0, 31.0, 35.5]).bits_over(&anchor).unwrap() - 0.8).abs() < 1e-9);
        assert_eq!(curve(0.8, &[41.0, 45.0]).bits_over(&anchor), None);
    }
}
