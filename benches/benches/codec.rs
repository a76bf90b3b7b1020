//! The time of each kernel at each SIMD level, and of whole CIF pictures at the level in use.

use std::hint::black_box;
use std::path::Path;

use anyhow::Result;
use criterion::{Criterion, Throughput};
use rescu_benches::clip::Clip;
use rescu_channel::Random;
use rescu_codec::harness::{Kernel, Workload};
use rescu_codec::{
    Frame, Picture, PictureEncoder, PictureJob, Preset, Quant, Reference, Search, SimdLevel,
    decode_picture,
};
use rescu_media::video::SourceOptions;

/// Enough different pictures that the branch predictor cannot learn them.
const PICTURES: u64 = 60;

fn main() -> Result<()> {
    let options = SourceOptions { frames: Some(PICTURES), ..SourceOptions::default() };
    let clip = Clip::load(Path::new("demo"), &options)?;
    let mut criterion = Criterion::default().configure_from_args();
    kernels(&mut criterion);
    pictures(&mut criterion, &clip.pictures);
    criterion.final_summary();
    Ok(())
}

fn kernels(criterion: &mut Criterion) {
    let mut random = Random::new(1, 0);
    let input = Workload::new(|| (random.uniform() * f64::from(u32::MAX)) as u32);
    for kernel in Kernel::ALL {
        for level in SimdLevel::available() {
            let mut workload = input.clone();
            criterion.bench_function(&format!("kernel/{kernel:?}/{level}"), |bencher| {
                bencher.iter(|| black_box(&mut workload).run(kernel, level));
            });
        }
    }
}

fn pictures(criterion: &mut Criterion, sources: &[Picture]) {
    let mut group = criterion.benchmark_group("pictures");
    group.throughput(Throughput::Elements(PICTURES)).sample_size(10);
    for (name, preset, search, predicts) in [
        ("intra", Preset::Default, Search::Fast, false),
        ("fast", Preset::Fast, Search::Fast, true),
        ("default", Preset::Default, Search::Fast, true),
        ("best", Preset::Best, Search::Fast, true),
        ("full search", Preset::Default, Search::Full, true),
    ] {
        let mut encoder = PictureEncoder::new(sources[0].format(), preset, search, 1);
        group.bench_function(format!("encode/{name}"), |bencher| {
            bencher.iter(|| encode(&mut encoder, sources, predicts));
        });
    }

    let format = sources[0].format();
    let (mut last, mut next) = (Frame::new(format), Frame::new(format));
    let mut encoder = PictureEncoder::new(format, Preset::Default, Search::Fast, 1);
    for (name, predicts) in [("intra", false), ("inter", true)] {
        let stream = encode(&mut encoder, sources, predicts);
        group.bench_function(format!("decode/{name}"), |bencher| {
            bencher.iter(|| {
                for bytes in &stream {
                    black_box(decode_picture(bytes, 0..8 * bytes.len(), &last, &mut next));
                    std::mem::swap(&mut last, &mut next);
                }
            });
        });
    }
    group.finish();
}

fn encode(encoder: &mut PictureEncoder, sources: &[Picture], predicts: bool) -> Vec<Vec<u8>> {
    let format = sources[0].format();
    let (mut last, mut next) = (Reference::new(format), Reference::new(format));
    let code = |(time, source): (u16, &Picture)| {
        let reference = Some(&last).filter(|_| predicts && time > 0);
        let job = PictureJob::new(Quant::default(), time);
        let bytes = encoder.encode(source, reference, &job, &mut next).bytes().to_vec();
        std::mem::swap(&mut last, &mut next);
        bytes
    };
    (0..).zip(sources).map(code).collect()
}
