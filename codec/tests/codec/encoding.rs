//! The encoder's promises. [`Chain`] also checks that each picture decodes to the reconstruction.

use rescu_codec::*;

use crate::support::{Chain, PRESETS, job, noise, psnr, run, scene, syntaxes};

const QCIF: Format = Format::Qcif;

fn intra_set(coded: &CodedPicture) -> Region {
    let intra = |sent: &&CodedMacroblock| sent.motion == Motion::Intra;
    let sent = coded.macroblocks().iter();
    sent.filter(intra).map(|sent| sent.position).collect()
}

/// Each preset of each codec.
fn encoders() -> impl Iterator<Item = (Syntax, Preset)> {
    syntaxes(QCIF).into_iter().flat_map(|syntax| PRESETS.map(|preset| (syntax, preset)))
}

fn started(syntax: Syntax, preset: Preset) -> Chain {
    let mut chain = Chain::new(syntax, preset);
    chain.code(&scene(QCIF, 0), &job(8));
    chain
}

#[test]
fn a_finer_quantiser_buys_quality_with_bits() {
    for (syntax, preset) in encoders() {
        let results = [31, 14, 6, 2].map(|quant| {
            let mut chain = Chain::new(syntax, preset);
            for time in 0..5 {
                chain.code(&scene(QCIF, time), &job(quant));
            }
            let quality = psnr(chain.shown().as_bytes(), scene(QCIF, 4).as_bytes());
            (chain.stream.len(), quality)
        });
        assert!(results.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1));
        assert!(results[3].1 > 36.0, "{results:?}");
    }
}

#[test]
fn both_searches_find_the_pan() {
    for (syntax, search) in
        syntaxes(QCIF).into_iter().flat_map(|it| [(it, Search::Fast), (it, Search::Full)])
    {
        let mut chain = Chain::with(syntax, Preset::Default, search, 1);
        chain.code(&scene(QCIF, 0), &job(4));
        let coded = chain.code(&scene(QCIF, 1), &job(4));
        let pans = |sent: &&CodedMacroblock| sent.motion.vector() == HalfVector { x: 4, y: 0 };
        assert!(coded.macroblocks().iter().filter(pans).count() > 40);
    }
}

#[test]
fn grey_h261_pictures_come_out_as_the_standard_has_them() {
    let (mut chain, grey) = (Chain::new(QCIF, Preset::Default), Picture::new(QCIF));
    let intra = chain.code(&grey, &job(8));
    assert_eq!(intra.bit_len(), 6545);
    // PTYPE is 001011: freeze release, QCIF, no still image, and the spare bit set.
    assert_eq!(intra.bytes()[..10], [0, 1, 0, 0x16, 0, 1, 0x14, 0x23, 0xff, 0x7f]);
    let skipped = [0, 1, 0, 6, 0, 1, 0x14, 0, 0, 0x4d, 0, 0, 0x15, 0x40];
    assert_eq!(chain.code(&grey, &job(8)).bytes(), skipped);
}

#[test]
fn noise_at_the_finest_quantiser_is_kept_within_the_size_limit() {
    for syntax in [QCIF, Format::Cif].into_iter().flat_map(syntaxes) {
        let mut chain = Chain::new(syntax, Preset::Fast);
        for seed in 0..2 {
            let coded = chain.code(&noise(syntax.size(), seed), &job(1));
            let fills_half = coded.bit_len() > syntax.max_picture_bits() as usize / 2;
            assert!(coded.mean_quant() > 1.0 && (fills_half || syntax.codec() == Codec::H263));
        }
    }
}

#[test]
fn an_edge_too_steep_for_the_levels_raises_the_quantiser_there_alone_or_extends_them() {
    let mut edge = Picture::new(QCIF);
    for row in edge.plane_mut(Component::Y).chunks_mut(176).take(16) {
        row[32..48].copy_from_slice(&[[0; 4], [255; 4], [0; 4], [255; 4]].concat());
    }
    for (syntax, count) in syntaxes(QCIF).into_iter().zip([1, 0]) {
        let mut chain = Chain::new(syntax, Preset::Default);
        let coded = chain.code(&edge, &job(1));
        let raised = |sent: &&CodedMacroblock| sent.quant != Quant::MIN;
        assert_eq!(coded.macroblocks().iter().filter(raised).count(), count);
        assert!(psnr(chain.shown().as_bytes(), edge.as_bytes()) > 60.0);
    }
}

#[test]
fn limits_on_bits_are_met_from_both_sides() {
    for (syntax, preset) in encoders() {
        // A header, which in H.263 may be a full one, and every macroblock skipped.
        let least = if syntax.codec() == Codec::H261 { 110 } else { 180 };
        for max_bits in [least, 300, 1000, 4000] {
            let mut capped = job(2);
            capped.max_bits = Some(max_bits);
            let coded = started(syntax, preset).code(&scene(QCIF, 3), &capped);
            assert!(coded.bit_len() <= max_bits as usize);
        }
        let mut padded = job(20);
        padded.min_bits = Some(20_000);
        let coded = started(syntax, preset).code(&scene(QCIF, 1), &padded);
        assert!((20_000..20_011).contains(&coded.bit_len()));
    }
}

#[test]
fn an_impossible_limit_gives_the_smallest_picture() {
    let mut capped = job(8);
    capped.max_bits = Some(0);
    let coded = Chain::new(QCIF, Preset::Best).code(&noise(QCIF, 1), &capped);
    assert_eq!(coded.bit_len(), 6545);
    let coded = Chain::new(Syntax::h263(QCIF.into()), Preset::Best).code(&noise(QCIF, 1), &capped);
    assert!(coded.bit_len() < 6545);
}

#[test]
fn intra_leave_and_avoid_are_obeyed() {
    for (syntax, preset) in encoders() {
        let mut guided = job(8);
        guided.intra = run(3..6);
        guided.leave = run(5..30);
        guided.avoid = run(26..28) | run(60..61);
        let coded = started(syntax, preset).code(&scene(QCIF, 2), &guided);
        let demanded = guided.intra | guided.avoid;
        assert!((demanded - intra_set(&coded)).is_empty());
        for sent in coded.macroblocks() {
            assert!(!(guided.leave - demanded).contains(sent.position));
            sent.motion.for_each_source(QCIF.into(), sent.position, 0, |source| {
                assert!(!guided.avoid.contains(source));
            });
        }
    }
}

#[test]
fn a_fractional_quantiser_falls_between_its_neighbours() {
    for syntax in syntaxes(QCIF) {
        let bits = [7.0, 7.5, 8.0, 31.0, 60.0].map(|quant| {
            let mut fine = job(8);
            fine.fine_quant = Some(quant);
            started(syntax, Preset::Default).code(&scene(QCIF, 3), &fine).bit_len()
        });
        assert!(bits.is_sorted_by(|a, b| a > b), "{bits:?}");
    }
}

#[test]
fn quantisers_change_rightly_across_skipped_and_uncoded_macroblocks() {
    let mut weighted = job(10);
    weighted.fine_quant = Some(10.0);
    for (syntax, preset) in encoders() {
        let mut chain = started(syntax, preset);
        let mut changed = 0;
        for time in 1..12 {
            let coded = chain.code(&scene(QCIF, time), &weighted);
            let changes = |pair: &&[CodedMacroblock]| pair[0].quant != pair[1].quant;
            changed += coded.macroblocks().windows(2).filter(changes).count();
            assert!(coded.macroblocks().len() < 99);
        }
        assert!(changed > 20, "{changed}");
    }
}

#[test]
fn a_senseless_fine_quantiser_still_gives_a_valid_picture() {
    for value in [f32::NAN, f32::INFINITY, -1.0, 0.0] {
        let mut odd = job(8);
        odd.fine_quant = Some(value);
        for syntax in syntaxes(QCIF) {
            assert!(started(syntax, Preset::Best).code(&scene(QCIF, 1), &odd).bit_len() >= 110);
        }
    }
}

/// The macroblocks that count towards a forced update: in H.261 all that are sent, and in H.263
/// those with coefficients, which leave a mark on a grey reference.
fn counted(syntax: Syntax, coded: &CodedPicture) -> Region {
    let (data, bits) = (coded.bytes().to_vec(), 0..coded.bit_len());
    let (mut parsed, grey) = (syntax.parsed(), syntax.blank());
    parsed.read(
        &Piece { start: Start::Code, data, bits, hint: Hint::None },
        &mut Inherited::default(),
    );
    let leaves_a_mark = |position| {
        let mut out = grey.clone();
        parsed.reconstruct(position, &grey, &mut out);
        out != grey
    };
    let sent = coded.macroblocks().iter().map(|sent| sent.position);
    sent.filter(|&position| syntax.codec() == Codec::H261 || leaves_a_mark(position)).collect()
}

#[test]
fn forced_updates_come_in_time_and_not_all_at_once() {
    for syntax in syntaxes(QCIF) {
        let mut chain = started(syntax, Preset::Fast);
        let (mut runs, mut longest, mut burst) = (Grid::new(QCIF.into(), 0), 0, 0);
        // With slices, each header stands alone.
        let (base, mut job) = (scene(QCIF, 0), job(8));
        job.slice_bytes = Some(1200);
        for time in 1..280 {
            let mut flicker = base.clone();
            let brighten = |sample: &mut u8| *sample = sample.saturating_add(time as u8 % 2 * 8);
            flicker.as_bytes_mut().iter_mut().for_each(brighten);
            let coded = chain.code(&flicker, &job);
            let counted = counted(syntax, &coded);
            for sent in coded.macroblocks() {
                let run = &mut runs[sent.position];
                let step = u32::from(counted.contains(sent.position));
                *run = if sent.motion == Motion::Intra { 0 } else { *run + step };
                longest = longest.max(*run);
            }
            burst = burst.max(intra_set(&coded).len());
        }
        assert_eq!(longest, 131);
        assert!(burst <= 12, "{burst}");
    }
}

#[test]
fn threads_change_no_byte() {
    for (syntax, preset) in
        syntaxes(Format::Cif).into_iter().flat_map(|it| PRESETS.map(|preset| (it, preset)))
    {
        let streams = [1, 2, 5].map(|threads| {
            let (mut chain, mut job) = (Chain::with(syntax, preset, Search::Fast, threads), job(6));
            for time in 0..4 {
                (job.slice_bytes, job.fine_quant) = (time >= 2).then_some((300, 6.5)).unzip();
                chain.code(&scene(Format::Cif, time), &job);
            }
            chain.stream
        });
        assert!(streams.iter().all(|stream| *stream == streams[0]));
    }
}

#[test]
fn a_second_try_is_not_affected_by_the_first() {
    for (syntax, preset) in encoders() {
        let mut chain = started(syntax, preset);
        let before = (chain.last.clone(), chain.decoded.clone());
        let first = chain.code(&scene(QCIF, 1), &job(8));
        chain.code(&noise(QCIF, 0), &job(20));
        (chain.last, chain.decoded) = before;
        assert_eq!(chain.code(&scene(QCIF, 1), &job(8)), first);
    }
}

#[test]
fn a_slow_fade_under_a_pan_is_not_let_through_for_ever() {
    for (syntax, preset) in encoders() {
        let (mut chain, mut faded) = (started(syntax, preset), Picture::new(QCIF));
        for time in 1..100 {
            faded = scene(QCIF, time);
            let darken = |sample: &mut u8| *sample = sample.saturating_sub(time as u8 / 4);
            faded.as_bytes_mut().iter_mut().for_each(darken);
            chain.code(&faded, &job(8));
        }
        let quality = psnr(chain.shown().as_bytes(), faded.as_bytes());
        assert!(quality > 30.0, "{preset:?}: {quality}");
    }
}

#[test]
fn a_picture_with_no_heirs_spends_less() {
    for syntax in syntaxes(QCIF) {
        let bits = [0, 100].map(|heirs| {
            let mut limited = job(8);
            limited.heirs = heirs;
            started(syntax, Preset::Default).code(&scene(QCIF, 2), &limited).bit_len()
        });
        assert!(bits[0] < bits[1]);
    }
}
