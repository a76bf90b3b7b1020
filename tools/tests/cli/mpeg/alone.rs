//! What needs no FFmpeg, and is run without it.

use std::time::Duration;

use pcap_file::pcap::PcapReader;
use rescu::mpeg::Splitter;
use rescu::{Receiver, ReceiverConfig};

use super::{OPEN_GOPS, played};
use crate::common::{Finished, Sandbox};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.m2v", OPEN_GOPS);
    sandbox
}

#[track_caller]
fn run(sandbox: &Sandbox, status: i32, arguments: &str) -> Finished {
    Finished::expect(status, sandbox.command(arguments).env("PATH", ""))
}

#[test]
fn every_scheme_gives_back_the_stream_and_says_what_it_could_not_measure() {
    let sandbox = sandbox();
    for scheme in ["none", "fec", "armor", "pet"] {
        let arguments =
            format!("simulate a.m2v --as-coded --scheme {scheme} --rtt 10 -o - --json a.json");
        let finished = run(&sandbox, 0, &arguments);
        assert!(finished.stdout == OPEN_GOPS, "{scheme}");
        assert!(finished.stderr.contains("not measured") && !finished.stderr.contains("NaN"));
        let summary = &sandbox.json("a.json")["summary"];
        let figure = |name: &str| summary[name].as_f64().map(f64::round);
        assert_eq!(
            (figure("playable_fps"), figure("reordering_delay_ms")),
            (Some(30.0), Some(67.0))
        );
        assert_eq!(figure("added_delay_ms") > Some(250.0), scheme == "pet");
        for name in ["psnr_y", "psnr_of_mean_mse_y", "worst_psnr_y", "distorted_fps"] {
            assert_eq!(figure(name), None, "{name}");
        }
    }
}

#[test]
fn a_lost_picture_is_charged_with_all_that_it_freezes() {
    let sandbox = sandbox();
    let flags = "--as-coded --drop 6:0,13:0 --late 12:0:90 --playout-delay 100 --json -";
    let run = run(&sandbox, 0, &format!("simulate a.m2v {flags}")).json();
    assert_eq!(played(&run), [0, 1, 2, 3, 9, 10, 11, 12, 14, 15, 16, 17]);
    let length = |number: usize| &run["frames"][number]["damage_length"];
    assert_eq!([length(6), length(7), length(13)], [5, 0, 1]);
    assert_eq!(run["summary"]["frozen_frames"], 6);
}

#[test]
fn the_advice_of_plan_fec_runs_as_printed() {
    let sandbox = sandbox();
    let pictures = "type,bytes\nI,900\nB,99\nB,99\nP,300\nB,99\nB,99\nP,300\nB,99\nB,99\nI,900\n";
    sandbox.write("a.csv", pictures);
    let plan =
        run(&sandbox, 0, "plan fec --table a.csv --fps 30 --loss 0.1 --capacity 31 --json -")
            .json();
    let command = plan["command"].as_str().unwrap().strip_prefix("rescu ").unwrap();
    let pattern = plan["pattern"].as_str().unwrap();
    assert!(pattern.contains('-') && plan["parity"][0] != 0, "{plan}");
    let run = run(&sandbox, 0, &format!("{command} --json -")).json();
    for (frame, letter) in
        run["frames"].as_array().unwrap().iter().zip(pattern.chars().cycle()).take(16)
    {
        let parity = "IPB".find(letter).map(|kind| &plan["parity"][kind]);
        assert_eq!((frame["kind"] != "dropped").then_some(&frame["parity_packets"]), parity);
    }
}

#[test]
fn a_stream_that_is_cut_off_at_either_end_gives_the_rest_and_a_message() {
    let sandbox = sandbox();
    sandbox.write("cut.m2v", &OPEN_GOPS[500..OPEN_GOPS.len() - 40]);
    let finished = run(&sandbox, 0, "simulate cut.m2v --as-coded --json -");
    assert_eq!(played(&finished.json()).len(), 8);
    for words in ["does not begin with a closed GOP", "cut off inside its last picture"] {
        assert!(finished.stderr.contains(words), "{}", finished.stderr);
    }
}

#[test]
fn an_experiment_gives_the_playable_rate_and_leaves_quality_empty() {
    let sandbox = sandbox();
    sandbox.write("a.toml", "clips = ['a.m2v']\n[settings]\nas-coded = true\nloss = [0, 0.1]");
    run(&sandbox, 0, "sweep a.toml -o results");
    let runs = sandbox.text("results/runs.csv");
    let [names, first] = [0, 1].map(|line| runs.lines().nth(line).unwrap().split(','));
    let cells: std::collections::HashMap<_, _> = names.zip(first).collect();
    assert_eq!((&cells["playable_fps"][..5], cells["psnr_y"]), ("29.97", ""));
}

#[test]
fn a_loop_plays_whole_groups_up_to_the_limit() {
    let finished = run(&sandbox(), 0, "simulate a.m2v --as-coded --loop --frames 36 -o -");
    assert!(finished.stdout == OPEN_GOPS.repeat(2));
}

#[test]
fn what_cannot_be_done_is_refused_with_its_cause_and_leaves_no_file() {
    let sandbox = sandbox();
    sandbox.write("text.m1v", "no video here");
    sandbox.write("film.mpg", [&[0, 0, 1, 0xba], OPEN_GOPS].concat());
    sandbox.write("short.m2v", &OPEN_GOPS[..1400]);
    let files = sandbox.files();
    for (status, arguments, cause) in [
        (1, "text.m1v", "text.m1v: it has no sequence header of MPEG-1 or MPEG-2"),
        (1, "film.mpg", "container needs ffmpeg"),
        (1, "demo", "demo is not MPEG-1 or MPEG-2 video: it holds pictures that are not coded"),
        (1, "demo --scheme armor", "needs ffmpeg"),
        (1, "a.m2v --report a.html", "need ffmpeg to decode"),
        (1, "a.m2v --rendition short.m2v", "differ in their size or their GOPs"),
        (2, "a.m2v --scheme rescu-rec", "scheme rescu-rec needs our own codecs"),
        (2, "a.m2v --compare auto", "scheme auto needs our own codecs"),
        (2, "a.m2v --ptdd 3", "--ptdd"),
        (2, "a.m2v --post-filter", "need our own decoder"),
        (2, "a.m2v --fps 10", "--fps cannot apply"),
        (2, "a.m2v --bitrate 100", "only --scheme armor"),
        (2, "a.m2v --packet-size 256", "256 is outside 274..=8192"),
        (2, "a.m2v --gop IBPBPBPBP", "does not fit a.m2v, which begins with IBBPBBP"),
    ] {
        let message =
            run(&sandbox, status, &format!("simulate --as-coded -o b.m2v {arguments}")).stderr;
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    assert!(sandbox.rescu_fails(2, "simulate demo --parity 3,1,0").contains("needs --as-coded"));
    assert_eq!(sandbox.files(), files);
}

#[test]
fn the_pinned_captures_give_the_pictures_that_they_gave_when_they_were_made() {
    let groups: Vec<_> = Splitter::new(OPEN_GOPS).map(Result::unwrap).collect();
    for (capture, lost) in [
        (&include_bytes!("../../../../testdata/mpeg-fec.pcap")[..], &[4][..]),
        (include_bytes!("../../../../testdata/mpeg-pet.pcap"), &[1, 2, 4, 5]),
    ] {
        let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
        for frame in PcapReader::new(capture).unwrap().into_iter().map(Result::unwrap) {
            receiver.handle_packet(frame.timestamp(), &frame.data()[42..]);
        }
        let played = std::iter::from_fn(|| receiver.poll_playable(Duration::MAX));
        let numbered = groups.iter().zip([0, 7, 16]).flat_map(|(group, first)| {
            group.pictures().iter().map(move |it| (first + it.place as u64, it.data.clone()))
        });
        let expected = numbered.filter(|(number, _)| !lost.contains(number));
        assert!(played.map(|it| (it.number.get(), it.data)).eq(expected), "{lost:?}");
    }
}
