use gst::prelude::*;
use gst::{BufferFlags, ClockTime, SeekFlags, SeekType};

use crate::support::{Folder, Frame, OUT, joined};

/// Makes the stream `name` of 20 pictures at 10 a second, and returns the command's samples of it.
fn encode(folder: &Folder, name: &str, flags: &str) -> Vec<u8> {
    folder.rescu(&format!("encode demo --frames 20 --fps 10 {flags} -o {name}"));
    folder.rescu(&format!("decode {name} -o {name}.yuv"));
    folder.read(&format!("{name}.yuv"))
}

fn decode(folder: &Folder, description: &str) -> Vec<Frame> {
    let pipeline = folder.pipeline(&format!("{description} ! {OUT}")).play();
    let frames = pipeline.frames().collect();
    assert_eq!(pipeline.end(), Ok(()), "{description}");
    frames
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn every_kind_of_stream_gives_the_commands_samples_at_their_times() {
    let folder = Folder::new();
    for (name, flags, decoder, shape) in [
        ("a.h261", "--format qcif", "rescudec", (12, 11)),
        ("a.h263", "--format 100x84", "rescudec", (1, 1)),
        ("a.rescu", "--format qcif --ptdd 3", "decodebin", (12, 11)),
        ("b.rescu", "--format 164x132 --codec h263 --ptdd 2", "decodebin", (1, 1)),
    ] {
        let expected = encode(&folder, name, flags);
        for chunk in [7, 4096] {
            let frames =
                decode(&folder, &format!("filesrc location=@{name} blocksize={chunk} ! {decoder}"));
            assert!(joined(&frames) == expected, "{name}");
            assert!(frames.iter().map(Frame::milliseconds).eq((0..2000).step_by(100)), "{name}");
            assert_eq!(
                (frames[0].info.fps(), frames[0].info.par()),
                ((10, 1).into(), shape.into())
            );
            assert_eq!(frames[19].buffer.duration(), Some(ClockTime::from_mseconds(100)));
        }
    }
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn pictures_from_a_container_keep_its_times_and_agree_with_libav() {
    let folder = Folder::new();
    let source =
        "videotestsrc pattern=ball num-buffers=12 ! video/x-raw,width=176,height=144,framerate=5/1";
    for codec in ["h261", "h263"] {
        let coded = format!("{source} ! avenc_{codec}");
        let [ours, theirs] = ["rescudec".into(), format!("avdec_{codec}")]
            .map(|decoder| decode(&folder, &format!("{coded} ! {decoder}")));
        let [our_times, their_times] =
            [&ours, &theirs].map(|it| it.iter().map(Frame::milliseconds));
        assert!(ours.len() == 12 && our_times.eq(their_times), "{codec}");
        assert_eq!(ours[0].info.fps(), (5, 1).into());
        let (ours, theirs) = (joined(&ours), joined(&theirs));
        assert_eq!(ours.len(), theirs.len());
        // The standards let inverse transforms differ a little.
        assert!(
            ours.iter().zip(theirs).all(|(ours, theirs)| ours.abs_diff(theirs) <= 2),
            "{codec}"
        );
    }
    folder
        .pipeline(&format!("{source} ! avenc_h263 ! qtmux ! filesink location=@a.mov"))
        .play()
        .end()
        .unwrap();
    let frames = decode(&folder, "filesrc location=@a.mov ! qtdemux ! rescudec");
    assert!(frames.iter().map(Frame::milliseconds).eq((0..2400).step_by(200)));
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn the_bits_that_a_depayloader_leaves_between_pictures_are_no_damage() {
    let folder = Folder::new();
    let coded = "videotestsrc num-buffers=20 ! video/x-raw,width=352,height=288 ! avenc_h261";
    let [direct, carried] = ["", "! rtph261pay ! rtph261depay"]
        .map(|way| decode(&folder, &format!("{coded} {way} ! rescudec")));
    assert!(direct.len() == 20 && joined(&direct) == joined(&carried));
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn the_post_filter_is_the_commands() {
    let folder = Folder::new();
    let plain = encode(&folder, "a.h261", "--format qcif --quant 20");
    folder.rescu("decode a.h261 --post-filter -o filtered.yuv");
    let filtered = joined(&decode(&folder, "filesrc location=@a.h261 ! rescudec post-filter=true"));
    assert!(filtered == folder.read("filtered.yuv") && filtered != plain);
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn a_change_of_size_brings_new_caps() {
    let folder = Folder::new();
    let expected = [encode(&folder, "a.h261", "--format qcif"), encode(&folder, "b.h261", "")];
    folder.write("both.h261", &[folder.read("a.h261"), folder.read("b.h261")].concat());
    let frames = decode(&folder, "filesrc location=@both.h261 ! rescudec");
    assert_eq!((frames[19].size(), frames[20].size()), ((176, 144), (352, 288)));
    assert!(joined(&frames) == expected.concat());
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn a_flushing_seek_gives_exactly_the_pictures_asked_for() {
    let folder = Folder::new();
    for (name, flags, decoder) in
        [("a.rescu", "--ptdd 3", "decodebin"), ("a.h261", "--quant 9", "rescudec")]
    {
        let expected = encode(&folder, name, &format!("--format qcif {flags}"));
        let pipeline = folder
            .pipeline(&format!("filesrc location=@{name} ! {decoder} ! {OUT} max-buffers=1"))
            .play();
        pipeline.settle();
        // The first seek comes in the middle of the stream, and the second after its end.
        for (first, end) in [(13, 17), (2, 20)] {
            let [start, stop] = [first, end].map(|place| ClockTime::from_mseconds(100 * place));
            pipeline
                .0
                .seek(1.0, SeekFlags::FLUSH, SeekType::Set, start, SeekType::Set, stop)
                .unwrap();
            let frames: Vec<_> = pipeline.frames().collect();
            assert_eq!(pipeline.end(), Ok(()));
            let at = |place| place as usize * expected.len() / 20;
            assert!(joined(&frames) == expected[at(first)..at(end)], "{name} from {first}");
            assert!(frames[0].is(BufferFlags::DISCONT) && frames[0].milliseconds() == 100 * first);
        }
    }
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn a_damaged_stream_is_an_error_on_the_bus_unless_it_is_salvaged() {
    let folder = Folder::new();
    let expected = encode(&folder, "a.rescu", "--format qcif");
    let whole = folder.read("a.rescu");
    folder.write("cut", &whole[..whole.len() - 60]);
    folder.write("text", &b"words, not video".repeat(9));
    folder.write("empty", b"");
    folder.rescu("convert demo --frames 1 -o a.y4m");
    let end = |name: &str| {
        folder.pipeline(&format!("filesrc location=@{name} ! rescudec ! fakesink")).play().end()
    };
    for (name, cause) in
        [("cut", "picture 19"), ("text", "H.261"), ("empty", "empty"), ("a.y4m", "is Y4M")]
    {
        let error = end(name).unwrap_err();
        assert!(error.contains(cause), "{name}: {error}");
    }
    let frames = decode(&folder, "filesrc location=@cut ! rescudec salvage=true");
    assert!(joined(&frames) == expected[..expected.len() / 20 * 19]);

    for name in ["a.h261", "a.h263"] {
        encode(&folder, name, "--format qcif");
        for step in [97, 211, 401] {
            let mut spoiled = folder.read(name);
            spoiled.iter_mut().step_by(step).skip(1).for_each(|byte| *byte = !*byte);
            folder.write("spoiled", &spoiled);
            assert!(end("spoiled").unwrap_err().contains("damaged"), "{name}");
        }
    }
    let refused = "filesrc location=@a.h261 ! rescudec ! video/x-raw,width=352 ! fakesink";
    assert!(folder.pipeline(refused).play().end().is_err());
}
