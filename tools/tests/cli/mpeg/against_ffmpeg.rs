//! FFmpeg makes the streams, and judges what comes out.

use serde_json::Value;

use super::{decoded, played};
use crate::common::Sandbox;

const QCIF: usize = 176 * 144 * 3 / 2;
const STEADY: &str = "-g 12 -bf 2 -sc_threshold 1000000000";

/// With 100 QCIF pictures in `clip.y4m`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.clip("carphone_qcif.mp4", 100, "clip.y4m");
    sandbox
}

fn simulate(sandbox: &Sandbox, arguments: &str) -> Value {
    sandbox.rescu(&format!("simulate --as-coded {arguments} -o out.m2v --json -")).json()
}

/// The output must be the pictures of `whole` that `run` says that it played.
#[track_caller]
fn assert_plays(sandbox: &Sandbox, run: &Value, whole: &[Vec<u8>]) {
    let expected: Vec<_> = played(run).into_iter().map(|number| whole[number].clone()).collect();
    assert!(decoded(sandbox, "out.m2v", whole[0].len()) == expected, "{}", run["settings"]);
}

/// The units of a stream, each with its start code.
fn units(stream: &[u8]) -> Vec<Vec<u8>> {
    let mut starts: Vec<_> =
        (0..stream.len()).filter(|&at| stream[at..].starts_with(&[0, 0, 1])).collect();
    starts.push(stream.len());
    starts.windows(2).map(|ends| stream[ends[0]..ends[1]].to_vec()).collect()
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn whatever_is_lost_each_picture_that_comes_out_is_its_loss_free_self() {
    let sandbox = sandbox();
    for (name, coding) in [
        ("a.m1v", format!("{STEADY} -q:v 3")),
        ("b.m1v", format!("{STEADY} -q:v 5 -flags +cgop -threads 3")),
        ("c.m2v", "-g 40 -bf 3 -b_strategy 1 -q:v 2 -flags +ildct+ilme -pix_fmt yuv422p".into()),
        ("d.m2v", "-g 7 -bf 0 -b:v 300k".into()),
    ] {
        sandbox.ffmpeg(&format!("-i clip.y4m {coding} {name}"));
        let whole = decoded(&sandbox, name, QCIF);
        for (scheme, loss) in [("none", 3), ("fec --parity 2,1,0", 12), ("armor", 6), ("pet", 20)] {
            let run = simulate(&sandbox, &format!("{name} --scheme {scheme} --rtt 10"));
            assert_eq!(played(&run).len(), 100, "{name}, {scheme}");
            assert_plays(&sandbox, &run, &whole);
            let path = format!("--loss {loss}% --burst 1.5 --jitter 10 --packet-size 500");
            let run = simulate(&sandbox, &format!("{name} --scheme {scheme} {path}"));
            assert!((1..100).contains(&played(&run).len()), "{name}, {scheme}");
            assert_plays(&sandbox, &run, &whole);
        }
    }
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn a_stream_is_taken_out_of_any_container_and_other_video_is_named() {
    let sandbox = sandbox();
    for name in ["a.mpg", "a.vob", "a.ts", "a.mkv", "a.mp4", "a.avi"] {
        sandbox
            .ffmpeg(&format!("-i clip.y4m -f lavfi -i sine=d=3 -c:v mpeg2video {STEADY} {name}"));
        let run = simulate(&sandbox, name);
        assert_eq!(played(&run).len(), 100, "{name}");
        assert_plays(&sandbox, &run, &decoded(&sandbox, &format!("{name} -an"), QCIF));
    }
    sandbox.ffmpeg("-i clip.y4m -c:v mpeg4 other.mp4");
    sandbox.ffmpeg("-f lavfi -i sine=d=1 sound.mp2");
    for (name, cause) in [("other.mp4", "it holds mpeg4 video"), ("sound.mp2", "no video")] {
        let message = sandbox.rescu_fails(1, &format!("simulate --as-coded {name}"));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn field_pictures_travel_in_pairs() {
    // FFmpeg writes no field pictures. But intra macroblocks are coded alike in a field and a frame,
    // so new headers turn two frames into the fields of one that is twice as high.
    let sandbox = sandbox();
    sandbox.ffmpeg("-i clip.y4m -vf crop=176:64 -g 1 -q:v 4 frames.m2v");
    let (mut stream, mut fields) = (Vec::new(), 0);
    for mut unit in units(&sandbox.read("frames.m2v")) {
        match (unit[3], unit[4] >> 4) {
            (0xb3 | 0xb8, _) | (0xb5, 1 | 2) if fields % 2 == 1 => continue,
            (0xb3, _) => unit[6] = 128,
            (0xb5, 1) => unit[5] &= !0x08,
            (0xb5, 8) => {
                unit[6] = unit[6] & !3 | (1 + fields % 2);
                (unit[7], unit[8], fields) = (unit[7] & 0x3e, unit[8] & 0x7f, fields + 1);
            }
            _ => {}
        }
        stream.extend(unit);
    }
    sandbox.write("fields.m2v", stream);
    let whole = decoded(&sandbox, "fields.m2v", 176 * 128 * 3 / 2);
    let run = simulate(&sandbox, "fields.m2v --loss 5%");
    assert!(whole.len() == 50 && (20..50).contains(&played(&run).len()));
    assert_plays(&sandbox, &run, &whole);
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn headers_that_only_a_lost_picture_had_are_not_missed() {
    let sandbox = sandbox();
    sandbox.ffmpeg(&format!("-i clip.y4m {STEADY} -q:v 4 plain.m2v"));
    // One sequence header for the whole stream, and a non-intra matrix of 32s in the first B picture.
    let matrix = [&[0, 0, 1, 0xb5, 0x34][..], &[0x80; 64]].concat();
    let (mut stream, mut pictures) = (Vec::new(), 0);
    for unit in units(&sandbox.read("plain.m2v")) {
        pictures += usize::from(unit[3] == 0);
        match (unit[3], unit[4] >> 4, pictures) {
            (0xb3, _, 1..) | (0xb5, 1 | 2, 1..) => {}
            (0xb5, 8, 3) => stream.extend([&unit[..], &matrix].concat()),
            _ => stream.extend(unit),
        }
    }
    sandbox.write("a.m2v", stream);
    let whole = decoded(&sandbox, "a.m2v", QCIF);
    assert!(whole[99] != decoded(&sandbox, "plain.m2v", QCIF)[99]);
    for (lost, count) in [(1, 99), (0, 88)] {
        let run = simulate(&sandbox, &format!("a.m2v --drop {lost}:0"));
        assert_eq!(played(&run).len(), count);
        assert_plays(&sandbox, &run, &whole);
    }
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn each_picture_time_has_the_psnr_of_what_stays_on_the_screen() {
    let sandbox = sandbox();
    sandbox.ffmpeg(&format!("-i clip.y4m {STEADY} -q:v 4 a.m1v"));
    let flags = "--reference clip.y4m --drop 6:0 --gop IB-PBBPBBPBB -o shown.yuv --report a.html";
    let run = sandbox.rescu(&format!("simulate a.m1v --as-coded {flags} --json -")).json();
    let (whole, played) = (decoded(&sandbox, "a.m1v", QCIF), played(&run));
    let on_screen = |number| &whole[*played.iter().rfind(|&&it| it <= number).unwrap()];
    assert!(sandbox.read("shown.yuv").chunks(QCIF).eq((0..100).map(on_screen)));

    let inputs = "-s qcif -r 30000/1001 -i shown.yuv -i clip.y4m";
    let log = sandbox.ffmpeg(&format!("{inputs} -lavfi psnr=f=- -f null -")).text();
    assert_eq!(log.lines().count(), 100);
    for (line, frame) in log.lines().zip(run["frames"].as_array().unwrap()) {
        let theirs: f64 = line.split_once("psnr_y:").unwrap().1[..5].parse().unwrap();
        assert!((theirs - frame["psnr_y"].as_f64().unwrap()).abs() < 0.011, "{line}");
    }
    let figure = |name: &str| run["summary"][name].as_f64().unwrap();
    assert!((figure("playable_fps") - 0.83 * 29.97).abs() < 0.01);
    assert!((0.85..0.95).contains(&(figure("distorted_fps") / figure("playable_fps"))));
    assert!(sandbox.text("a.html").contains("Picture by picture"));
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn armor_changes_among_renditions_that_are_given_or_made() {
    let sandbox = sandbox();
    for (name, coding) in
        [("3", "3 -flags +cgop"), ("12", "12 -flags +cgop"), ("open", "3"), ("open2", "9")]
    {
        sandbox.ffmpeg(&format!("-i clip.y4m {STEADY} -q:v {coding} {name}.m1v"));
    }
    let path = "--scheme armor --rtt 30 --change 1:loss=12%";
    let quants = |run: &Value| {
        let frames = run["frames"].as_array().unwrap().iter();
        frames.map(|frame| frame["quant"].as_f64().unwrap_or(0.0) as usize).collect::<Vec<_>>()
    };
    let run = simulate(&sandbox, &format!("3.m1v --rendition 12.m1v --reference clip.y4m {path}"));
    let [fine, coarse] = ["3.m1v", "12.m1v"].map(|name| decoded(&sandbox, name, QCIF));
    let chosen = quants(&run);
    assert!(chosen.contains(&3) && chosen.contains(&12), "{chosen:?}");
    let sent =
        (0..100).map(|number| if chosen[number] == 3 { &fine } else { &coarse }[number].clone());
    assert_plays(&sandbox, &run, &sent.collect::<Vec<_>>());

    let made = quants(&simulate(&sandbox, &format!("clip.y4m {path}")));
    assert!(made[0] == 3 && made.iter().all(|quant| [0, 3, 6, 12, 24].contains(quant)), "{made:?}");
    assert!(made[70..].iter().any(|&quant| quant > 3), "{made:?}");
    let message = sandbox
        .rescu_fails(1, &format!("simulate open.m1v --as-coded --rendition open2.m1v {path}"));
    assert!(message.contains("only at a closed GOP"), "{message}");
}

#[test]
#[ignore = "needs FFmpeg and the shared clips"]
fn an_experiment_gives_what_the_command_does() {
    let sandbox = sandbox();
    sandbox.ffmpeg(&format!("-i clip.y4m {STEADY} -q:v 4 a.m1v"));
    std::fs::create_dir(sandbox.path("lab")).unwrap();
    let settings =
        "as-coded = true\nreference = 'clip.y4m'\nscheme = 'fec'\nparity = '2,1,0'\nloss = 0.1";
    sandbox.write("lab/a.toml", format!("clips = ['a.m1v']\n[settings]\n{settings}"));
    sandbox.rescu("sweep lab/a.toml --clips . -o results");
    let run =
        simulate(&sandbox, "a.m1v --reference clip.y4m --scheme fec --parity 2,1,0 --loss 0.1");
    let runs = sandbox.text("results/runs.csv");
    assert!(
        ["psnr_y", "playable_fps"]
            .iter()
            .all(|name| runs.contains(&run["summary"][name].to_string())),
        "{runs}"
    );
}
