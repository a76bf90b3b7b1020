use std::io::Read;

use super::made_up::*;
use super::*;

const SIZES: [usize; 3] = [300, 100, 40];

fn joined(groups: &[Group]) -> Vec<u8> {
    groups.iter().flat_map(Group::pictures).flat_map(|picture| picture.data.clone()).collect()
}

fn refusal(stream: &[u8]) -> String {
    Splitter::new(stream).find_map(Result::err).unwrap().to_string()
}

/// An MPEG-2 picture whose slices fill so many rows.
fn picture(letter: char, structure: u32, rows: u8, extensions: &[u8]) -> Vec<u8> {
    let slices = (1..=rows).flat_map(|row| slice(row, 20, row)).collect();
    [picture_header(letter), coding_extension(structure, false), extensions.to_vec(), slices]
        .concat()
}

fn mpeg2(pictures: &[Vec<u8>]) -> Vec<u8> {
    [sequence_header(64), sequence_extension(), pictures.concat()].concat()
}

#[test]
fn pictures_get_their_places_in_open_and_closed_groups() {
    let stream = stream("S[IPBBS(IBBPBS[IBPS(IP", SIZES);
    let groups = groups(&stream);
    let outline = |group: &Group| {
        let places: Vec<_> = group.pictures().iter().map(|picture| picture.place).collect();
        (group.pattern().to_string(), places, group.is_closed())
    };
    assert_eq!(
        groups.iter().map(outline).collect::<Vec<_>>(),
        [
            ("IBBP".to_owned(), vec![0, 3, 1, 2], true),
            ("IBPBB".to_owned(), vec![2, 0, 1, 4, 3], false),
            ("IPB".to_owned(), vec![1, 0, 2], true),
            ("IP".to_owned(), vec![0, 1], true),
        ]
    );
    assert_eq!(joined(&groups), stream);
    let (group, third) = (&groups[1], &groups[1].pictures()[3]);
    assert_eq!((third.time.as_millis(), group.duration().as_millis()), (133, 166));
    assert_eq!((group.size(), third.quant), ((64, 64), 4.0));
}

#[test]
fn start_codes_are_found_across_any_reads() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }
    // The second picture's start code moves across the end of the first 16 KiB.
    for bytes in 16_340..16_356 {
        let stream = stream("S[IPB", [bytes, 10, 10]);
        let group = Splitter::new(Trickle(&stream)).next().unwrap().unwrap();
        assert_eq!((group.pictures().len(), joined(&[group])), (3, stream));
    }
}

#[test]
fn every_intra_picture_gets_the_sequence_header() {
    let groups = groups(&stream("S[IP(IPI", SIZES));
    assert_eq!(groups.len(), 3);
    for group in groups {
        let data = &group.pictures()[0].data;
        let headers = units(data).filter(|unit| Unit::of(unit) == Unit::Sequence);
        assert!(data.starts_with(&sequence_header(64)) && headers.count() == 1);
    }
}

#[test]
fn what_predicts_from_before_the_start_is_left_out() {
    let stream = &stream("S[IPBBS(IBBPBB", SIZES)[100..];
    let mut splitter = Splitter::new(stream);
    let group = splitter.next().unwrap().unwrap();
    assert_eq!((group.pattern().to_string(), group.is_closed()), ("IBBP".into(), true));
    assert_eq!(splitter.skipped_bytes() as usize, stream.len() - joined(&[group]).len());
    assert!(splitter.next().is_none() && !splitter.is_cut_off());
}

#[test]
fn a_stream_that_is_cut_anywhere_gives_its_whole_pictures() {
    let pictures = ['I', 'P', 'B', 'I'].map(|letter| picture(letter, 3, 4, &[]));
    let stream = mpeg2(&pictures);
    let ends: Vec<_> = (1..=4).map(|count| mpeg2(&pictures[..count]).len()).collect();
    for length in 0..=stream.len() {
        let mut splitter = Splitter::new(&stream[..length]);
        let found: usize = splitter.by_ref().flatten().map(|group| group.pictures().len()).sum();
        // A cut among the last slice's 20 bytes of macroblocks cannot be seen.
        let expected = ends.iter().filter(|&&end| end - 20 <= length).count();
        assert_eq!(found, expected, "{length} bytes");
        let seems_whole = ends.iter().any(|&end| (end - 20..end + 4).contains(&length));
        assert!(found == 0 || splitter.is_cut_off() != seems_whole, "{length} bytes");
    }
}

#[test]
fn two_fields_are_one_picture_and_a_repeated_field_takes_time() {
    let film = [picture_header('P'), coding_extension(3, true), slice(4, 9, 0)].concat();
    let fields = |first, second| [picture(first, 1, 2, &[]), picture(second, 2, 2, &[])].concat();
    let stream = mpeg2(&[fields('I', 'P'), film, fields('P', 'P'), fields('B', 'B')]);
    let groups = groups(&stream);
    let times = groups[0].pictures().iter().map(|picture| picture.time.as_millis());
    assert_eq!(
        (groups[0].pattern().to_string(), times.collect()),
        ("IPBP".into(), vec![0, 33, 116, 83])
    );
    assert_eq!(joined(&groups), stream);
}

#[test]
fn a_matrix_that_one_picture_loads_is_repeated_in_the_others() {
    let extension = |loads: [Option<u32>; 4]| {
        let load = |first: Option<u32>| {
            let weights = first.into_iter().flat_map(|first| (first..first + 64).map(|it| (it, 8)));
            [(u32::from(first.is_some()), 1)].into_iter().chain(weights)
        };
        unit(
            0xb5,
            &[(3, 4)].into_iter().chain(loads.into_iter().flat_map(load)).collect::<Vec<_>>(),
        )
    };
    let pictures = |extensions: [&[u8]; 4]| {
        let [b1, b2, p, i] = extensions;
        let first = [('I', &[][..]), ('P', &[]), ('B', b1), ('B', b2), ('P', p)];
        let first = first.map(|(letter, extension)| picture(letter, 3, 4, extension));
        [mpeg2(&first), mpeg2(&[picture('I', 3, 4, i)])].concat()
    };
    let first = extension([None, Some(100), Some(8), Some(190)]);
    let given = pictures([&first, &[], &extension([Some(30), None, None, None]), &[]]);
    let merged = extension([Some(30), Some(100), None, Some(190)]);
    assert_eq!(joined(&groups(&given)), pictures([&first, &first, &merged, &[]]));
}

#[test]
fn what_cannot_be_carried_is_refused_with_its_cause() {
    let start = stream("S[IP", SIZES);
    let after = |more: &[u8]| [&start, more, &stream("PS[I", SIZES)].concat();
    for (stream, cause) in [
        (b"YUV4MPEG2 W352 H288".to_vec(), "no sequence header"),
        (Vec::new(), "no sequence header"),
        (stream("S[PB", SIZES), "no whole I picture"),
        (after(&stream("D", SIZES)), "a D picture"),
        (after(&[0, 0, 1, 0xe0, 7, 7]), "program or transport stream"),
        (after(&[0, 0, 1, 0xb4]), "near byte 452, start code 0xb4 is out of place"),
        (after(&[0, 0, 1, 0, 0, 0]), "a header is damaged"),
        (after(&sequence_header(96)), "the picture size"),
        (after(&stream("P", [0, 3 << 20, 0])), "more than 2 MiB"),
        (after(&stream(&"P".repeat(999), SIZES)), "1000 pictures"),
        (mpeg2(&[picture('I', 1, 2, &[]), picture('P', 3, 4, &[])]), "second field"),
        (
            mpeg2(&[picture('I', 3, 4, &[&[0, 0, 1, 0xb5, 0x34][..], &[0; 64]].concat())]),
            "header is damaged",
        ),
    ] {
        assert!(refusal(&stream).contains(cause), "{cause}: {}", refusal(&stream));
    }
}
