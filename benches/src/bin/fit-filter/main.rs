//! Fits the weights of the post-filter, and writes them as Rust.
//!
//! ```text
//! RESCU_DATA=.. cargo run --release -p rescu-benches --bin fit-filter -- codec/src/post_filter/weights.rs
//! ```

mod equations;

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use rescu::{Bitrate, Codec, Component, Encoder, Format, FrameRate, Picture, Ptdd, Rate};
use rescu_benches::clip::{Clip, shared_file};
use rescu_codec::post_filter::{PostFilter, Run, SPATIAL_TERMS, WEIGHTS, Weights};
use rescu_media::metrics::Quality;
use rescu_media::output::Output;
use rescu_media::video::SourceOptions;

use crate::equations::Equations;

/// The clips in `$RESCU_DATA/tuning`, and how many times the rates below each gets.
const CLIPS: [(&str, f64); 7] = [
    ("akiyo_cif", 1.0),
    ("students_cif", 1.0),
    ("sign_irene_cif", 1.0),
    ("ice_4cif", 2.0),
    ("blocks_720p", 2.0),
    ("tempete_cif", 3.0),
    ("bus_cif", 3.0),
];
/// Each is coded at these rates in kb/s, with these PTDDs: this many CIF pictures, ten a second.
const CODINGS: [(f64, u32); 3] = [(130.0, 1), (120.0, 2), (50.0, 3)];
const PICTURES: u64 = 100;
/// One picture in this many is fitted to. It shares no factor with a PTDD.
const SAMPLING: usize = 7;
/// The filter reads its own last output, so each fit changes the terms of the next.
const ROUNDS: usize = 3;

/// Fits the weights of the post-filter on the clips in $RESCU_DATA/tuning
#[derive(Parser)]
struct Arguments {
    /// The Rust file to write
    output: PathBuf,
}

/// A picture before and after coding, with its mean quantiser.
struct Example {
    source: Picture,
    decoded: Picture,
    quant: f32,
}

fn sequences(codec: Codec) -> Result<Vec<Vec<Example>>> {
    let options = SourceOptions {
        codec: Some(codec),
        format: Some(Format::Cif.into()),
        crop: true,
        frames: Some(PICTURES),
        fps: Some(FrameRate::new(10, 1)?),
        ..SourceOptions::default()
    };
    let mut sequences = Vec::new();
    for (name, factor) in CLIPS {
        let clip = Clip::load(&shared_file(&format!("tuning/{name}.mp4"))?, &options)?;
        for (kbps, ptdd) in CODINGS {
            let rate = Rate::Average(Bitrate::from_kbps(factor * kbps)?);
            let mut encoder =
                Encoder::new(clip.config().with_rate(rate).with_ptdd(Ptdd::new(ptdd)?))?;
            let mut examples = Vec::new();
            for source in &clip.pictures {
                examples.extend(encoder.encode(source)?.map(|coded| Example {
                    source: source.clone(),
                    decoded: coded.reconstruction().clone(),
                    quant: coded.quant(),
                }));
            }
            sequences.push(examples);
        }
    }
    Ok(sequences)
}

/// The best weights for the terms that filtering with `weights` gives. Each plane's error counts by
/// its share of the error before, so the fit is to the gain in dB.
fn refit(weights: Weights, sequences: &[Vec<Example>]) -> Weights {
    let mut equations = [Equations::new(), Equations::new()];
    for examples in sequences {
        let mut filter = PostFilter::with_weights(weights, Format::Cif.into());
        for (place, Example { source, decoded, quant }) in examples.iter().enumerate() {
            let errors = Quality::measure(source, decoded).mse;
            let mut watch = |component, run: &Run<'_>| {
                let planes = [source, decoded].map(|picture| picture.plane(component));
                let error = errors[component as usize].max(0.1) * planes[0].data().len() as f64;
                equations[usize::from(component != Component::Y)].add(run, planes, error.recip());
            };
            filter.apply_watched(
                decoded,
                Some(*quant),
                (place % SAMPLING == 0).then_some(&mut watch),
            );
        }
    }
    equations.map(Equations::solve)
}

fn main() -> Result<()> {
    let Arguments { output } = Arguments::parse();
    let mut text = String::from(
        "//! The fitted weights, for luma and for chroma. `fit-filter` in `benches` writes this file.\n\
         \nuse super::Weights;\n",
    );
    for codec in [Codec::H261, Codec::H263] {
        let sequences = sequences(codec)?;
        let weights = (0..ROUNDS).fold([[0; WEIGHTS]; 2], |weights, _| refit(weights, &sequences));
        let name = codec.name().to_uppercase();
        writeln!(text, "\n#[rustfmt::skip]\npub(super) const {name}: Weights = [")?;
        for plane in weights {
            writeln!(text, "    [")?;
            for line in plane.chunks(SPATIAL_TERMS) {
                let numbers: String = line.iter().map(|weight| format!("{weight:4},")).collect();
                writeln!(text, "      {numbers}")?;
            }
            writeln!(text, "    ],")?;
        }
        writeln!(text, "];")?;
    }
    Output::save(&output, text)
}
