//! Checking a stream against its codec's hypothetical reference decoder.

use std::num::NonZeroU32;

use anyhow::{Result, ensure};
use rescu::{Bitrate, Codec, DecodedPicture, Size};
use rescu_codec::{Clock, Hrd, Syntax};

use super::faults::Faults;

/// The most bits of an H.263 picture if the two ends have agreed on no more (Table 1).
pub fn default_picture_bits(size: Size) -> u32 {
    1024 * match size.width() * size.height() {
        ..=25_344 => 64,
        25_345..=101_376 => 256,
        101_377..=405_504 => 512,
        _ => 1024,
    }
}

/// What a stream is held to. It begins afresh when these change.
#[derive(Clone, Copy, PartialEq)]
enum Terms {
    H261,
    H263 { clock: Clock, picture_bits: u32 },
}

/// The check of one stream on one line.
pub struct AnnexB {
    name: String,
    rate: Bitrate,
    decoder: Option<(Terms, Hrd)>,
    violations: Faults,
}

impl AnnexB {
    /// For the stream that messages call `name`, on a line of this `rate`.
    pub fn new(rate: Bitrate, name: &str) -> Self {
        Self { name: name.to_owned(), rate, decoder: None, violations: Faults::new(name) }
    }

    /// Judges the next picture.
    pub fn add(&mut self, decoded: &DecodedPicture<'_>) {
        let (number, bits) = (decoded.number(), decoded.bit_len() as u32);
        let size = decoded.picture().size();
        let (limit, clause, terms) = match Syntax::new(decoded.codec(), size) {
            Ok(syntax) if syntax.codec() == Codec::H261 => {
                (syntax.max_picture_bits(), "clause 5.2", Some(Terms::H261))
            }
            // A stream does not say what was agreed, so take what our own SDP would ask for.
            _ => {
                let limit = Syntax::h263(size).max_picture_bits().max(default_picture_bits(size));
                let clock = decoded
                    .clock_reading()
                    .and_then(|(_, rate)| Clock::exactly(rate.numerator(), rate.denominator()));
                (limit, "BPPmaxKb", clock.map(|clock| Terms::H263 { clock, picture_bits: limit }))
            }
        };
        if bits > limit {
            self.violations
                .add(format_args!("picture {number}: {bits} bits, and {clause} allows {limit}"));
        }
        if let Some(terms) = terms.filter(|&terms| Some(terms) != self.terms()) {
            self.decoder = Some((terms, self.empty_buffer(terms)));
        }
        if let Some(Err(violation)) = self.decoder.as_mut().map(|(_, hrd)| hrd.remove(bits)) {
            self.violations.add(format_args!("picture {number}: {violation}"));
        }
    }

    /// Tells the violations and fails, or gives a line that says what holds.
    pub fn verdict(self) -> Result<String> {
        let mut line = format!("at {}", self.rate);
        if let Some(Terms::H263 { clock, picture_bits }) = self.terms() {
            let (hertz, units) = (clock.hertz(), picture_bits / 1024);
            line += &format!(", for H.263 with a clock of {hertz:.2} Hz and BPPmaxKb {units}");
        }
        self.violations.tell();
        ensure!(self.violations.is_empty(), "{} breaks Annex B {line}", self.name);
        Ok(format!("Annex B holds {line}"))
    }

    fn terms(&self) -> Option<Terms> {
        self.decoder.as_ref().map(|(terms, _)| *terms)
    }

    fn empty_buffer(&self, terms: Terms) -> Hrd {
        let rate = NonZeroU32::new(self.rate.bits_per_second().round() as u32);
        let rate = rate.unwrap_or(NonZeroU32::MIN);
        match terms {
            Terms::H261 => Hrd::new(rate),
            Terms::H263 { clock, picture_bits } => Hrd::h263(rate, clock, picture_bits),
        }
    }
}
