//! Plain H.261 and H.263, and the `.rescu` file, as `decode`, `inspect` and `extract` read them.
//!
//! An input is a byte of options, a chunk size and the stream.

use std::ops::ControlFlow;
use std::path::Path;

use rescu::container::{Reader, Record, Writer};
use rescu::{DecodeError, Decoder, Encoder, Format, PictureNumber, Ptdd, Quant, Rate};
use rescu_codec::Syntax;
use rescu_codec::h263::Annexes;
use rescu_media::coded::{Ancestry, Clock, CodedInput, Row, Totals};

use crate::material::{coding, h263, save, scene};
use crate::script::Script;
use crate::stock;

/// The stream comes as pieces, each after its length, and each gets the checksum that it needs.
const SEAL: u8 = 1;
const CHECKSUM_BYTES: usize = 4;
/// A picture of a few bytes takes as long as a real one.
const MAX_PICTURES: usize = 40;
const MAX_MACROBLOCKS: usize = 10_000;

/// Checks one input.
pub fn run(input: &[u8]) {
    let mut script = Script(input);
    let (options, chunk) = (script.byte(), 1 + usize::from(script.byte()));
    let stream = if options & SEAL != 0 { seal(script) } else { script.0.to_vec() };

    let whole = decode(&stream, stream.len().max(1));
    if whole.is_none() {
        return;
    }
    assert_eq!(whole, decode(&stream, chunk), "the chunks made a difference");
    Clock::new(&stream, None);
    let path = save("stream", &stream);
    match options >> 1 & 3 {
        0 => {}
        1 => inspect(&path),
        2 => extract(&path, PictureNumber::new((options >> 3).into())),
        _ => {
            copy(&stream, Format::Qcif.into(), [0, 1]);
            copy(&stream, h263(4, 4), [0, 0]);
        }
    }
}

fn seal(mut script: Script<'_>) -> Vec<u8> {
    let mut stream = Vec::new();
    while !script.is_over() {
        let length = u16::from_be_bytes([script.byte(), script.byte()]);
        let piece = script.take(length.into());
        stream.extend(piece);
        stream.extend(crc32fast::hash(piece).to_be_bytes());
    }
    stream
}

/// The faults, and each picture's number and checksum. `None` if there is too much of it.
fn decode(stream: &[u8], chunk: usize) -> Option<Vec<Result<(PictureNumber, u32), DecodeError>>> {
    let (mut decoder, mut events) = (Decoder::new().with_any_size(), Vec::new());
    let (mut last, mut macroblocks) = (None, 0);
    for chunk in stream.chunks(chunk).map(Some).chain([None]) {
        match chunk {
            Some(chunk) => decoder.push(chunk),
            None => decoder.finish(),
        }
        while let Some(outcome) = decoder.next_picture().transpose() {
            events.push(outcome.map(|decoded| {
                let (number, picture) = (decoded.number(), decoded.picture());
                assert!(last.replace(number) < Some(number));
                assert!(decoded.reference() < Some(number));
                assert!((0.0..=31.0).contains(&decoded.quant()));
                assert!(decoded.concealed_region().len() <= picture.size().macroblock_count());
                macroblocks += picture.size().macroblock_count();
                (number, crc32fast::hash(picture.as_bytes()))
            }));
            if events.len() > MAX_PICTURES || macroblocks > MAX_MACROBLOCKS {
                return None;
            }
        }
    }
    Some(events)
}

fn inspect(path: &Path) {
    let Ok(input) = CodedInput::open(path) else {
        return;
    };
    let mut totals = Totals::default();
    let outcome = input.decode(|decoded| {
        totals.add(decoded);
        assert_plain_numbers(&Row::new(decoded).to_string());
        Ok(())
    });
    if outcome.is_ok() {
        assert_plain_numbers(&totals.to_string());
    }
}

fn assert_plain_numbers(text: &str) {
    assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
}

fn extract(path: &Path, wanted: PictureNumber) {
    let Ok(input) = CodedInput::open(path) else {
        return;
    };
    let mut ancestry = Ancestry::new().unwrap();
    let _ = input.read_records(|record| {
        if record.number < wanted {
            return ancestry.add(record).map(ControlFlow::Continue);
        }
        let mut chain = Vec::new();
        let pictures = ancestry.write_chain(record, &mut chain)?;
        assert!(chain.ends_with(record.data));
        assert_eq!(pictures == 1, record.reference.is_none());
        Ok(ControlFlow::Break(()))
    });
}

/// Whatever a reader yields of the codec whose pictures begin with `start`, a writer takes, and it
/// reads back the same and without fault.
fn copy(stream: &[u8], syntax: Syntax, start: [u8; 2]) {
    let describe = |record: &Record<'_>| {
        (record.number, record.reference, record.periodic, record.data.to_vec())
    };
    let header = Encoder::new(coding(syntax)).unwrap().header();
    let mut writer = Writer::new(Vec::new(), header).unwrap();
    let (mut reader, mut records) = (reader_of(stream), Vec::new());
    while let Some(outcome) = reader.next_record().transpose() {
        if let Ok(record) = outcome
            && record.data.starts_with(&start)
        {
            writer.write(&record).unwrap();
            records.push(describe(&record));
        }
    }
    let pictures = records.last().map_or(0, |(number, ..)| number.get() + 1);
    let Ok(file) = writer.finish(pictures) else {
        return;
    };
    let mut reader = reader_of(&file);
    let again = std::iter::from_fn(|| reader.next_record().unwrap().as_ref().map(describe));
    assert!(again.eq(records));
}

fn reader_of(file: &[u8]) -> Reader {
    let mut reader = Reader::new().with_any_size();
    reader.push(file);
    reader.finish();
    reader
}

/// H.263 with no annex, each alone and all, with and without slices, and in sizes that have each
/// kind of header.
fn annex_seeds() -> Vec<Vec<u8>> {
    let mut choices = [Annexes::NONE; 7];
    choices[1].long_vectors = true;
    choices[2].advanced_intra = true;
    choices[3].deblocking = true;
    choices[4].alternative_inter = true;
    choices[5].modified_quant = true;
    choices[6] = Annexes::ALL;
    let shapes =
        [(128, 96, None), (52, 36, None), (52, 36, Some(40)), (4, 4, None), (16, 420, Some(60))];
    let seeds = |annexes| {
        shapes.map(|(width, height, slice_bytes)| {
            let pictures = stock::encode(h263(width, height).size(), annexes, slice_bytes, 3);
            [0, 9]
                .iter()
                .chain(pictures.iter().flat_map(|(coded, _)| coded.bytes()))
                .copied()
                .collect()
        })
    };
    choices.into_iter().flat_map(seeds).collect()
}

/// Short streams in both forms, with and without the checksums.
pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = annex_seeds();
    for (syntax, ptdd, quant) in [
        (Format::Qcif.into(), 1, 3),
        (Format::Qcif.into(), 3, 20),
        (Format::Cif.into(), 1, 31),
        (h263(176, 144), 1, 12),
        (h263(52, 36), 3, 2),
    ] {
        let config = coding(syntax).with_ptdd(Ptdd::new(ptdd).unwrap());
        let rate = Rate::Quant(Quant::new(quant).unwrap());
        let mut encoder =
            Encoder::new(config.with_rate(rate).with_preset(Default::default())).unwrap();
        let mut writer = Writer::new(Vec::new(), encoder.header()).unwrap();
        let (mut pieces, mut plain) = (vec![std::mem::take(writer.get_mut())], Vec::new());
        for number in 0..5 {
            if number == 2 {
                encoder.skip();
                continue;
            }
            let picture = encoder.encode(&scene(syntax.size(), number)).unwrap().unwrap();
            writer.write(&picture.record()).unwrap();
            pieces.push(std::mem::take(writer.get_mut()));
            plain.push(picture.bytes().to_vec());
        }
        pieces.push(writer.finish(5).unwrap());

        let unsealed = pieces.iter().flat_map(|piece| {
            let piece = &piece[..piece.len() - CHECKSUM_BYTES];
            [&(piece.len() as u16).to_be_bytes(), piece].concat()
        });
        let unsealed: Vec<_> = unsealed.collect();
        for options in [2, 4 | 4 << 3, 6] {
            seeds.push([&[options | SEAL, 40], &unsealed[..]].concat());
        }
        seeds.push([&[2, 6], &pieces.concat()[..]].concat());
        seeds.push([&[2, 0], &plain.concat()[..]].concat());
        seeds.extend(plain.iter().map(|picture| [&[0, 9], &picture[..]].concat()));
    }
    seeds
}
