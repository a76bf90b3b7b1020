//! What the tests share.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use rescu_codec::*;

/// Every picture of a stream.
pub fn decode(stream: &[u8]) -> Vec<(Picture, PictureReport)> {
    outcomes(stream).into_iter().map(Result::unwrap).collect()
}

/// Every picture of a stream, or why it was refused.
pub fn outcomes(stream: &[u8]) -> Vec<Result<(Picture, PictureReport), SyntaxError>> {
    let mut decoder = Decoder::new(Sniffer::default().sniff(stream, true).unwrap());
    decoder.push(stream);
    decoder.finish();
    let next = || Some(decoder.next_picture()?.map(|it| (it.picture.clone(), it.report)));
    std::iter::from_fn(next).collect()
}

/// In decibels; infinite for equal samples.
pub fn psnr(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    let square = |(&a, &b): (&u8, &u8)| u64::from(a.abs_diff(b)).pow(2);
    let error = a.iter().zip(b).map(square).fold(0, u64::wrapping_add);
    10.0 * (255.0 * 255.0 * a.len() as f64 / error as f64).log10()
}

/// Picture `time` of a scene with fixed texture, a pan, and a patch that moves against it.
pub fn scene(size: impl Into<Size>, time: usize) -> Picture {
    let size = size.into();
    let texture = |x: usize, y: usize| {
        let grain = (x / 2 * 73 + y / 2 * 151).wrapping_mul(x / 3 + y / 5 + 7) % 23;
        (30 + (x * 3 % 128).abs_diff(64) + (y * 2 % 160).abs_diff(80) + grain) as u8
    };
    let mut picture = Picture::with_size(size);
    for (number, component) in Component::ALL.into_iter().enumerate() {
        let width = picture.plane(component).width();
        let scale = size.width() / width;
        for (i, sample) in picture.plane_mut(component).iter_mut().enumerate() {
            let (x, y) = (i % width * scale, i / width * scale);
            *sample = match (x + 3 * time) % 176 < 40 && (40..90).contains(&y) {
                true => 255 - texture(x + 3 * time, y + number * 9),
                false if y >= 112 => texture(x + number * 40, y),
                false => texture(x + 2 * time + number * 40, y + time / 2),
            };
        }
    }
    picture
}

/// Samples that no prediction or transform can make cheap.
pub fn noise(size: impl Into<Size>, seed: u64) -> Picture {
    let mut picture = Picture::with_size(size.into());
    ChaCha8Rng::seed_from_u64(seed).fill_bytes(picture.as_bytes_mut());
    picture
}

/// An encoder whose every picture predicts from the one before, and is checked by decoding it.
pub struct Chain {
    syntax: Syntax,
    encoder: PictureEncoder,
    pub last: Option<Reference>,
    /// The same picture as a decoder has it.
    pub decoded: Option<Frame>,
    pub stream: Vec<u8>,
}

impl Chain {
    pub fn new(syntax: impl Into<Syntax>, preset: Preset) -> Self {
        Self::with(syntax.into(), preset, Search::Fast, 1)
    }

    pub fn with(syntax: Syntax, preset: Preset, search: Search, threads: usize) -> Self {
        let encoder = PictureEncoder::new(syntax, preset, search, threads);
        Self { syntax, encoder, last: None, decoded: None, stream: Vec::new() }
    }

    pub fn code(&mut self, source: &Picture, job: &PictureJob) -> CodedPicture {
        let (last, syntax) = (self.last.as_ref(), self.syntax);
        let (mut next, mut decoded) = (Reference::new(syntax), Frame::new(syntax));
        let reference = self.decoded.take().unwrap_or_else(|| decoded.clone());
        let coded = self.encoder.encode(source, last, job, &mut next).clone();
        let report = decode_picture(coded.bytes(), 0..coded.bit_len(), &reference, &mut decoded);
        assert_eq!((report.damage, report.lost.len()), (None, 0));
        assert_eq!(report.modes.sent(), coded.macroblocks().len());
        assert_eq!(report.mean_quant, coded.mean_quant());
        assert_eq!(decoded.picture(), next.picture());
        assert!(coded.bit_len() <= syntax.max_picture_bits() as usize);
        self.stream.extend_from_slice(coded.bytes());
        (self.last, self.decoded) = (Some(next), Some(decoded));
        coded
    }

    pub fn shown(&self) -> &Picture {
        self.last.as_ref().unwrap().picture()
    }
}

pub fn job(quant: u8) -> PictureJob {
    PictureJob::new(Quant::new(quant).unwrap(), 0)
}

/// The QCIF macroblocks at these places in coding order, which there is raster order.
pub fn run(places: std::ops::Range<usize>) -> Region {
    Size::from(Format::Qcif).macroblocks().take(places.end).skip(places.start).collect()
}

pub const PRESETS: [Preset; 3] = [Preset::Fast, Preset::Default, Preset::Best];

/// Both codecs in one format.
pub fn syntaxes(format: Format) -> [Syntax; 2] {
    [format.into(), Syntax::h263(format.into())]
}

/// The stream of a few pictures of the [`scene`].
pub fn stream(syntax: impl Into<Syntax>, preset: Preset, pictures: usize) -> Vec<u8> {
    let mut chain = Chain::new(syntax, preset);
    for time in 0..pictures {
        chain.code(&scene(chain.syntax.size(), time), &job(8));
    }
    chain.stream
}

/// Binary digits as bytes, padded with zeros, and their number. Anything else is ignored.
pub fn pack(text: &str) -> (Vec<u8>, usize) {
    let digits: Vec<_> = text.chars().filter_map(|c| c.to_digit(2)).collect();
    let byte = |bits: &[u32]| (0..).zip(bits).map(|(i, &bit)| (bit as u8) << (7 - i)).sum();
    (digits.chunks(8).map(byte).collect(), digits.len())
}

/// The opposite of [`pack`].
pub fn digits(bytes: &[u8], bits: usize) -> String {
    let all: String = bytes.iter().map(|byte| format!("{byte:08b}")).collect();
    all[..bits].to_owned()
}
