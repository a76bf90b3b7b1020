//! Agreement with FFmpeg, both ways. `--nocapture` shows the figures.

use rescu_codec::*;

use super::{annexes, syntax};
use crate::ffmpeg::{PICTURES, agreement, data, ffmpeg};
use crate::support::{Chain, PRESETS, job, noise};

const FOREMAN: &str = "clips/foreman_cif.mp4";
/// Each with its picture rate. Only the first has the standard clock.
const CLIPS: [(&str, usize, usize, (u32, u32)); 3] = [
    (FOREMAN, 352, 288, (30_000, 1001)),
    ("hd/juggle_720p.mp4", 1280, 720, (30, 1)),
    (FOREMAN, 324, 244, (25, 1)),
];

struct Clip {
    syntax: Syntax,
    rate: (u32, u32),
    samples: Vec<u8>,
}

impl Clip {
    fn new((name, width, height, rate): (&str, usize, usize, (u32, u32))) -> Self {
        let input = format!("-stream_loop -1 -i {name} -frames:v {PICTURES}");
        let output = format!("-s {width}x{height} -pix_fmt yuv420p -f rawvideo -");
        let samples = ffmpeg(&format!("{input} {output}"), &[]);
        Self { syntax: syntax(width, height), rate, samples }
    }

    fn by_ffmpeg(&self, options: &str) {
        let (size, (pictures, seconds)) = (self.syntax.size(), self.rate);
        let input = format!("-f rawvideo -r {pictures}/{seconds} -s {size} -i -");
        let output = format!("-threads 1 -g 132 {options} -f rawvideo -");
        let stream = ffmpeg(&format!("{input} {output}"), &self.samples);
        judge(&format!("FFmpeg's {size} {options}"), &stream, PICTURES);
    }

    /// Returns how many macroblocks had four vectors, and how often the quantiser changed.
    fn by_us(&self, letters: &str, preset: Preset, mut job: PictureJob) -> (usize, usize) {
        let size = self.syntax.size();
        (job.annexes, job.slice_bytes) = (annexes(letters), letters.contains('K').then_some(500));
        job.clock = self.syntax.clock(self.rate.0, self.rate.1);
        let (mut chain, mut source) = (Chain::new(self.syntax, preset), Picture::with_size(size));
        let (mut split, mut changes) = (0, 0);
        for (time, samples) in (0..).zip(self.samples.chunks(source.as_bytes().len())) {
            source.as_bytes_mut().copy_from_slice(samples);
            job.temporal_reference = 2 * time;
            let coded = chain.code(&source, &job);
            let sent = coded.macroblocks();
            split += sent.iter().filter(|it| matches!(it.motion, Motion::Split(_))).count();
            changes += sent.windows(2).filter(|pair| pair[0].quant != pair[1].quant).count();
        }
        judge(&format!("our {size} [{letters}] {preset:?}"), &chain.stream, PICTURES);
        (split, changes)
    }
}

fn judge(name: &str, stream: &[u8], pictures: usize) {
    let worst = agreement(stream, pictures);
    println!("{name}: {worst:.1} dB");
    assert!(worst >= 50.0, "{name}: {worst} dB");
}

#[test]
#[ignore = "needs FFmpeg and RESCU_DATA"]
fn we_decode_each_annex_of_ffmpeg_s() {
    for clip in CLIPS.into_iter().map(Clip::new) {
        // FFmpeg sets Annexes I and T only together.
        for options in [
            "",
            "-ps 500",
            "-umv 1",
            "-flags +aic",
            "-flags +loop+mv4",
            "-structured_slices 1 -ps 500",
            "-aiv 1",
            "-umv 1 -aiv 1 -flags +aic+loop+mv4 -structured_slices 1 -ps 500",
        ] {
            clip.by_ffmpeg(format!("-c:v h263p -q:v 5 {options}").trim_end());
        }
    }
}

#[test]
#[ignore = "needs FFmpeg and RESCU_DATA"]
fn ffmpeg_decodes_each_annex_of_ours() {
    for clip in CLIPS.into_iter().map(Clip::new) {
        let is_large = clip.syntax.size().height() > 288;
        for (case, letters) in ["", "D", "I", "J", "K", "S", "T", "DIJKST"].into_iter().enumerate()
        {
            let preset = match (letters.contains('J'), is_large) {
                (true, false) => Preset::Best,
                (true, true) => Preset::Default,
                (false, false) => PRESETS[case % 3],
                (false, true) => Preset::Fast,
            };
            let mut job = job(5);
            job.fine_quant = letters.contains('T').then_some(5.5);
            let (split, changes) = clip.by_us(letters, preset, job);
            assert!(split > 0 || !letters.contains('J') || is_large);
            assert!(changes > 0 || !letters.contains('T'));
        }
    }
}

#[test]
#[ignore = "needs FFmpeg and RESCU_DATA"]
fn version_1_changing_quantisers_short_headers_and_stuffing_agree() {
    let clip = Clip::new(CLIPS[0]);
    let changing = "-b:v 400k -lumi_mask 0.3 -scplx_mask 0.3 -tcplx_mask 0.3";
    clip.by_ffmpeg("-c:v h263 -q:v 2");
    clip.by_ffmpeg(&format!("-c:v h263 -ps 300 {changing}"));
    clip.by_ffmpeg(&format!("-c:v h263p -flags +loop {changing}"));
    for (preset, quant) in PRESETS.into_iter().zip([2.5, 7.5, 20.0]) {
        let mut job = job(8);
        (job.fine_quant, job.min_bits) = (Some(quant), Some(8000));
        clip.by_us("DIJST", preset, job);
    }
}

#[test]
#[ignore = "needs FFmpeg and RESCU_DATA"]
fn slices_agree_at_the_size_whose_header_is_disputed() {
    let clip = Clip::new(("tuning/ice_4cif.mp4", 704, 576, (30, 1)));
    clip.by_ffmpeg("-c:v h263p -q:v 17 -structured_slices 1 -ps 300");
    clip.by_us("DIJKST", Preset::Fast, job(17));
}

/// A few macroblocks of black and white bars, squares and noise, which swap colours over time.
fn extremes(size: Size, time: usize) -> Picture {
    let mut picture = noise(size, time as u64);
    for component in Component::ALL {
        let width = picture.plane(component).width();
        let side = 16 * width / size.width();
        for (i, sample) in picture.plane_mut(component).iter_mut().enumerate() {
            let (x, y) = (i % width, i / width);
            let bit = match (x / side + time / 4) % 6 {
                _ if y / side != time / 2 % 3 => 0,
                0 => x / 4,
                1 => x + y,
                2 => y / 4 + x / 4,
                3 => usize::from(*sample),
                4 => x / 8,
                _ => 1,
            };
            *sample = 255 * ((bit + time / 3) % 2) as u8;
        }
    }
    picture
}

#[test]
#[ignore = "needs FFmpeg and RESCU_DATA"]
fn the_finest_and_the_coarsest_quantiser_agree_on_extreme_content() {
    let syntax = syntax(128, 96);
    let samples = (0..PICTURES).flat_map(|time| extremes(syntax.size(), time).as_bytes().to_vec());
    let clip = Clip { syntax, rate: (30_000, 1001), samples: samples.collect() };
    for quant in [1, 31] {
        println!("QUANT {quant}:");
        for (case, letters) in ["", "I", "T", "IT", "ST", "DIJKST"].into_iter().enumerate() {
            clip.by_us(letters, PRESETS[case % 3], job(quant));
        }
        // FFmpeg does not clip Annex I's DC to 2047, which shows on white at QUANT 31.
        for options in ["-c:v h263", "-c:v h263p -aiv 1 -flags +aic+loop"] {
            clip.by_ffmpeg(&format!("{options} -qmin 1 -q:v {quant}"));
        }
    }
}

#[test]
#[ignore = "needs FFmpeg and RESCU_DATA"]
fn other_encoders_streams_agree() {
    for name in ["android_camera_cif", "pv_2way_qcif", "pv_author_qcif"] {
        let stream = std::fs::read(data(&format!("streams/{name}.h263"))).unwrap();
        let pictures = stream.windows(3).filter(|it| matches!(it, [0, 0, 0x80..=0x83])).count();
        judge(&format!("{name}, {pictures} pictures"), &stream, pictures);
    }
}
