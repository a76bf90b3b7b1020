//! What the tests share.

use rescu_codec::{Decoder, Picture, PictureReport};

/// Every picture of a stream.
pub fn decode(stream: &[u8]) -> Vec<(Picture, PictureReport)> {
    let mut decoder = Decoder::new();
    decoder.push(stream);
    decoder.finish();
    let next = || {
        let decoded = decoder.next_picture()?;
        Some((decoded.picture.clone(), decoded.report))
    };
    std::iter::from_fn(next).collect()
}

/// In decibels; infinite for equal samples.
pub fn psnr(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    let square = |(&a, &b): (&u8, &u8)| u64::from(a.abs_diff(b)).pow(2);
    let error: u64 = a.iter().zip(b).map(square).sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / error as f64).log10()
}
