//! Y4M and raw video, and what a raw file's name says.
//!
//! An input is a byte of options, a file name after its length, and the file.

use std::fs;
use std::num::NonZeroU32;
use std::path::Path;

use rescu::{Format, Picture};
use rescu_media::video::{Clip, Source, SourceOptions};

use crate::material::save;
use crate::script::Script;

/// No input is long enough to hold a larger picture.
const MAX_AREA: usize = 1 << 16;
const MAX_PICTURES: usize = 8;

/// Checks one input.
pub fn run(input: &[u8]) {
    let mut script = Script(input);
    let options = script.byte();
    let stem = String::from_utf8_lossy(script.bytes()).replace(['/', '\0'], "_");
    let stem: String = stem.chars().take(48).collect();
    // Any other name would start FFmpeg.
    let extension = if options & 1 == 0 { "y4m" } else { "yuv" };
    let path = save(&format!("a{stem}.{extension}"), script.0);

    if let Some(pictures) = read(&path, &SourceOptions::default()) {
        let bytes: usize = pictures.iter().map(Vec::len).sum();
        // A monochrome picture of one sample gains two.
        assert!(bytes <= 3 * script.0.len(), "pictures from nowhere");
        if options & 2 != 0 {
            choose(&path, &pictures, 1 + u32::from(options >> 6));
        }
        if options & 4 != 0 {
            scale(&path, if options & 8 == 0 { Format::Qcif } else { Format::Cif });
        }
    }
    fs::remove_file(path).unwrap();
}

/// `None` unless all of it is read without fault.
fn read(path: &Path, options: &SourceOptions) -> Option<Vec<Vec<u8>>> {
    let mut clip = Clip::open(path, options).ok()?;
    (clip.size().area() <= MAX_AREA).then_some(())?;
    let (mut picture, mut pictures) = (vec![0; clip.size().picture_bytes()], Vec::new());
    while clip.read(&mut picture).ok()? {
        (pictures.len() < MAX_PICTURES).then_some(())?;
        pictures.push(picture.clone());
    }
    assert!(!pictures.is_empty());
    assert!(clip.length_hint().unwrap() >= pictures.len() as u64);
    Some(pictures)
}

/// A step and a loop pick from the same pictures.
fn choose(path: &Path, pictures: &[Vec<u8>], step: u32) {
    let options = SourceOptions {
        step: NonZeroU32::new(step),
        looped: true,
        frames: Some(5),
        fps: Some("10".parse().unwrap()),
        ..SourceOptions::default()
    };
    let expected = pictures.iter().step_by(step as usize).cycle().take(5);
    assert!(read(path, &options).unwrap().iter().eq(expected));
}

/// Whatever can be read can be scaled.
fn scale(path: &Path, format: Format) {
    let options = SourceOptions { format: Some(format.into()), ..SourceOptions::default() };
    let mut source = Source::open(path, &options).unwrap();
    assert!(source.read(&mut Picture::new(format)).unwrap());
}

/// Tiny files of every layout.
pub fn seeds() -> Vec<Vec<u8>> {
    let samples = |count: usize| (0..count).map(|place| (place * 37) as u8).collect::<Vec<_>>();
    let y4m = [
        ("W4 H2", 12),
        ("W3 H3 F30000:1001 It A128:117 C420mpeg2 XYSCSS=420MPEG2", 17),
        ("H2 W2 F25 C422p10 XCOLORRANGE=FULL", 16),
        ("W5 H1 F0:0 C411 A0:0", 9),
        ("W1 H2 F29.97 C444alpha Im", 8),
        ("W2 H2 Cmono16 A1:9", 8),
    ]
    .map(|(tags, bytes)| {
        let (header, frame) = (format!("YUV4MPEG2 {tags}\nFRAME\n"), samples(bytes));
        [&[0x46, 0], header.as_bytes(), &frame, b"FRAME Ip\n", &frame].concat()
    });
    let raw = ["_4x2", "_2×2_yuv422p10le_29.97fps", "_2x4p30_444_12bit", "_qcif_720p50_nv12"]
        .map(|name| [&[7, name.len() as u8], name.as_bytes(), &samples(50)].concat());
    y4m.into_iter().chain(raw).collect()
}
