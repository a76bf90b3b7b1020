//! What `inspect` says of each picture, and of them all.

use std::fmt;

use rescu::{Codec, DecodedPicture, Size};
use serde::Serialize;

use crate::video::size_name;

/// The kinds of picture, in the order in which totals list them.
const KINDS: [&str; 3] = ["intra", "periodic", "non-periodic"];

fn kind(decoded: &DecodedPicture<'_>) -> usize {
    match (decoded.reference(), decoded.is_periodic()) {
        (None, _) => 0,
        (Some(_), true) => 1,
        (Some(_), false) => 2,
    }
}

/// What stands before "pictures" in a message: `CIF` for H.261, or the likes of `1280x720 H.263`.
pub fn kind_of_picture(codec: Codec, size: Size) -> String {
    match codec {
        Codec::H261 => size_name(size),
        _ => format!("{} {codec}", size_name(size)),
    }
}

/// One picture. The last six counts are of macroblocks.
#[derive(Debug, Serialize)]
pub struct Row {
    index: u64,
    kind: &'static str,
    reference: Option<u64>,
    temporal_reference: u16,
    bits: usize,
    quant: f32,
    intra: usize,
    inter: usize,
    motion: usize,
    filtered: usize,
    skipped: usize,
    concealed: usize,
}

impl Row {
    /// The line above the rows.
    pub const HEADING: &str = "picture  kind          reference  TR     bits  QUANT  intra  inter  motion  filtered  skipped  concealed";

    /// Describes a picture.
    pub fn new(decoded: &DecodedPicture<'_>) -> Self {
        let (modes, concealed) = (decoded.modes(), decoded.concealed_region().len());
        let macroblocks = decoded.picture().size().macroblock_count();
        Self {
            index: decoded.number().get(),
            kind: KINDS[kind(decoded)],
            reference: decoded.reference().map(|number| number.get()),
            temporal_reference: decoded.clock_reading().map_or(0, |(ticks, _)| ticks),
            bits: decoded.bit_len(),
            quant: decoded.quant(),
            intra: modes.intra,
            inter: modes.inter,
            motion: modes.motion,
            filtered: modes.filtered,
            skipped: macroblocks.saturating_sub(modes.sent() + concealed),
            concealed,
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            index,
            kind,
            temporal_reference,
            bits,
            quant,
            intra,
            inter,
            motion,
            filtered,
            skipped,
            concealed,
            ..
        } = self;
        let reference = self.reference.map_or("-".to_owned(), |number| number.to_string());
        write!(
            f,
            "{index:7}  {kind:12}  {reference:>9}{temporal_reference:4}  {bits:7}  {quant:5.1}  {intra:5}  \
             {inter:5}  {motion:6}  {filtered:8}  {skipped:7}  {concealed:9}"
        )
    }
}

/// A whole stream.
#[derive(Debug, Default, Serialize)]
pub struct Totals {
    format: String,
    pictures: u64,
    bits: u64,
    seconds: f64,
    kbps: f64,
    kinds: Vec<KindTotals>,
    codec: &'static str,
    #[serde(skip)]
    kind_of_picture: String,
}

#[derive(Debug, Default, Serialize)]
struct KindTotals {
    kind: &'static str,
    pictures: u64,
    bits: u64,
    quant: f64,
}

impl Totals {
    /// The pictures counted.
    pub fn pictures(&self) -> u64 {
        self.pictures
    }

    /// Counts a picture.
    pub fn add(&mut self, decoded: &DecodedPicture<'_>) {
        if self.pictures == 0 {
            let (codec, size) = (decoded.codec(), decoded.picture().size());
            (self.codec, self.format) = (codec.name(), size_name(size));
            self.kind_of_picture = kind_of_picture(codec, size);
            self.kinds = KINDS.map(|kind| KindTotals { kind, ..KindTotals::default() }).into();
        }
        let bits = decoded.bit_len() as u64;
        let totals = &mut self.kinds[kind(decoded)];
        totals.pictures += 1;
        totals.bits += bits;
        totals.quant += (f64::from(decoded.quant()) - totals.quant) / totals.pictures as f64;
        self.pictures += 1;
        self.bits += bits;
        self.seconds = match decoded.frame_rate() {
            Some(rate) => (decoded.number().get() + 1) as f64 / rate.as_f64(),
            None => self.plain_length(decoded),
        };
        self.kbps = self.bits as f64 / self.seconds / 1000.0;
    }

    /// The time so far, with the last picture lasting as long as the others did on average.
    fn plain_length(&self, last: &DecodedPicture<'_>) -> f64 {
        let hertz = last.clock_reading().map_or(rescu::FrameRate::H261, |(_, rate)| rate).as_f64();
        let ticks = (last.time().as_secs_f64() * hertz).round();
        let mean = if ticks == 0.0 { 1.0 } else { ticks / (self.pictures - 1).max(1) as f64 };
        (ticks + mean) / hertz
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind_of_picture: kind, pictures, bits, seconds, kbps, .. } = self;
        write!(f, "{pictures} {kind} pictures, {bits} bits in {seconds:.2} s: {kbps:.1} kb/s")?;
        for KindTotals { kind, pictures, bits, quant } in
            self.kinds.iter().filter(|kind| kind.pictures > 0)
        {
            let mean = bits / pictures;
            write!(f, "\n{pictures:7}  {kind:12}  mean {mean:6} bits, QUANT {quant:.1}")?;
        }
        Ok(())
    }
}
