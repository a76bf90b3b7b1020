//! What a PTDD above 1 costs on this scene, found by trying it.
//!
//! It depends on the scene in ways that no simple statistic foretells: most lose half a dB or more
//! at PTDD 4, and one that drifts slowly gains as much. So two spare encoders code the source at
//! PTDD 1 and 4, and nothing that they make is sent.
//!
//! To keep that cheap they use the fast preset, rest between spells, and above CIF code only the
//! middle of the picture.

use rescu_codec::{Component, Format, Picture, Preset, Size, Syntax};

use crate::session::control::{Allowance, Situation, luma_error};
use crate::stream::{Encoder, EncoderConfig, Rate};
use crate::units::{Bitrate, Ptdd};

/// The dB gained by e times the bits: about 3.7 dB for each doubling.
pub(super) const SLOPE: f64 = 5.3;

/// The PTDD that is tried against PTDD 1.
const TRIED: u32 = 4;
/// These first pictures pay off the intra picture or the rest, and are not counted.
const WARM_UP: u32 = 3 * TRIED;
/// The results are means over about this many periods. The typical values count as the first.
const MEMORY: f64 = 12.0;
/// How a picture's bits typically grow with the distance to its reference.
const GROWTH: f64 = 0.3;
/// What coding periodic pictures finer than the others typically wins back of that, at most, in dB.
const ALLOCATION_GAIN: f64 = 1.0;

/// About this share of the wire rate is left for pictures, after headers and repair.
const MEDIA_SHARE: f64 = 0.7;
/// The trial runs for the first of these numbers of pictures in each of the second.
const SPELL: (u64, u64) = (12 * TRIED as u64, 48 * TRIED as u64);

/// One spare encoder, and its totals in the current period.
struct Runner {
    encoder: Encoder,
    decibels: f64,
    /// Of non-periodic and of periodic pictures.
    bits: [f64; 2],
}

pub(super) struct Trial {
    runners: [Runner; 2],
    /// The part of a large source that is coded.
    window: Option<Picture>,
    pictures: u64,
    periods: f64,
    /// The dB by which PTDD 4 does better here than it typically does.
    surplus: f64,
    /// The bits of a periodic picture over those of a non-periodic one.
    weight: f64,
}

impl Trial {
    pub fn new(coding: &EncoderConfig) -> Self {
        let (size, most) = (coding.size(), Size::from(Format::Cif));
        let part = (size.macroblock_count() > most.macroblock_count()).then(|| {
            Size::nearest(size.width().min(most.width()), size.height().min(most.height()))
        });
        let syntax = part.map_or(coding.syntax, Syntax::h263);
        let runner = |distance| {
            let ptdd = Ptdd::new(distance).expect("both distances are in range");
            let config = EncoderConfig::of(syntax, coding.frame_rate).with_ptdd(ptdd);
            let encoder = Encoder::new(config.with_preset(Preset::Fast))
                .expect("the default settings are in range");
            Runner { encoder, decibels: 0.0, bits: [0.0; 2] }
        };
        Self {
            runners: [1, TRIED].map(runner),
            window: part.map(Picture::with_size),
            pictures: 0,
            periods: 1.0,
            surplus: 0.0,
            weight: 4.0,
        }
    }

    /// Codes a source picture both ways, unless it is time to rest.
    pub fn run(&mut self, situation: &Situation<'_>) {
        let place = self.pictures % SPELL.1;
        self.pictures += 1;
        if place >= SPELL.0 {
            return;
        }
        let source = match &mut self.window {
            Some(window) => copy_middle(situation.source, window),
            None => situation.source,
        };
        let area = |picture: &Picture| picture.as_bytes().len() as f64;
        let share = MEDIA_SHARE * area(source) / area(situation.source);
        let Allowance { rate, bits_per_second, .. } = situation.allowance;
        let rate = match rate {
            Rate::Quant(_) => rate,
            _ => Rate::Average(Bitrate::nearest(share * bits_per_second)),
        };
        for Runner { encoder, decibels, bits } in &mut self.runners {
            encoder.retime(situation.elapsed, situation.interval);
            encoder.set_rate(rate).expect("only a constant rate can be refused");
            if let Ok(Some(picture)) = encoder.encode(source)
                && picture.reference().is_some()
            {
                bits[usize::from(picture.is_periodic())] += picture.bit_len() as f64;
            }
            *decibels -= 10.0 * luma_error(source, encoder.reconstruction()).max(0.1).log10();
        }
        if self.pictures.is_multiple_of(TRIED.into()) {
            if place >= WARM_UP.into() {
                self.compare(matches!(rate, Rate::Quant(_)));
            }
            for runner in &mut self.runners {
                (runner.decibels, runner.bits) = (0.0, [0.0; 2]);
            }
        }
    }

    fn compare(&mut self, rates_differ: bool) {
        let [plain, tried] = &self.runners;
        let total = |runner: &Runner| runner.bits.iter().sum::<f64>().max(1.0);
        let extra_bits = if rates_differ { (total(tried) / total(plain)).ln() } else { 0.0 };
        let gain = (tried.decibels - plain.decibels) / f64::from(TRIED) - SLOPE * extra_bits;
        let weight = tried.bits[1] / (tried.bits[0] / f64::from(TRIED - 1)).max(1.0);

        // A change of scene hits one of the two harder, and says nothing of what follows.
        let surplus = (gain - typical_gain(TRIED as usize)).clamp(-2.0, 2.0);
        self.periods = (self.periods + 1.0).min(MEMORY);
        self.surplus += (surplus - self.surplus) / self.periods;
        self.weight += (weight.clamp(1.0, 12.0) - self.weight) / self.periods;
    }

    /// The dB that this PTDD gains over PTDD 1 when nothing is lost. It is usually negative.
    pub fn gain(&self, ptdd: usize) -> f64 {
        let reach = (ptdd as f64 - 1.0) / f64::from(TRIED - 1);
        typical_gain(ptdd) + self.surplus * reach.min(1.0)
    }

    /// The share of a period's bits that its periodic picture takes.
    pub fn periodic_share(&self, ptdd: usize) -> f64 {
        self.weight / (self.weight + ptdd as f64 - 1.0)
    }
}

fn copy_middle<'a>(source: &Picture, window: &'a mut Picture) -> &'a Picture {
    for component in Component::ALL {
        let (from, to) = (source.plane(component), window.plane(component));
        let (width, height) = (to.width(), to.height());
        let (left, top) = ((from.width() - width) / 2, (from.height() - height) / 2);
        for (y, row) in window.plane_mut(component).chunks_exact_mut(width).enumerate() {
            row.copy_from_slice(&from.row(top + y)[left..left + width]);
        }
    }
    window
}

fn typical_gain(ptdd: usize) -> f64 {
    let bits = (1..=ptdd).map(|distance| (distance as f64).powf(GROWTH)).sum::<f64>() / ptdd as f64;
    ALLOCATION_GAIN * (1.0 - 1.0 / ptdd as f64) - SLOPE * bits.ln()
}
