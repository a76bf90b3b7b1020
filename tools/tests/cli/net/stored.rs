//! `send --as-coded`, to our own receiver and to others'.

use std::io::Read;

use super::QCIF;
use super::processes::{PATIENT, Running, three_ports};
use crate::common::Sandbox;
use crate::mpeg::{OPEN_GOPS, decoded};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.m2v", OPEN_GOPS);
    sandbox
}

#[test]
fn a_player_s_pipe_gets_the_stream_while_it_is_being_sent() {
    let sandbox = sandbox();
    for scheme in ["fec --drop 0:0,3:0", "pet"] {
        let (mut receiver, to) = Running::receiver(&sandbox, &format!("--as-coded -o - {PATIENT}"));
        let arguments = format!("send a.m2v --as-coded --loop --scheme {scheme} --to {to}");
        let sender = Running::start(sandbox.command(&arguments));
        let (mut output, mut stream) = (receiver.output(), vec![0; 2 * OPEN_GOPS.len()]);
        output.read_exact(&mut stream).unwrap();
        assert!(stream == OPEN_GOPS.repeat(2), "{scheme}");
        sender.stop();
        output.read_to_end(&mut stream).unwrap();
        receiver.succeeds();
    }
}

#[test]
fn a_file_gets_what_the_simulator_gives_for_the_same_losses() {
    let sandbox = sandbox();
    let (receiver, to) =
        Running::receiver(&sandbox, &format!("-o live.m2v --json live.json {PATIENT}"));
    sandbox.rescu(&format!("send a.m2v --as-coded --drop 6:0,13:0 --to {to}"));
    receiver.stop();
    sandbox
        .rescu("simulate a.m2v --as-coded --drop 6:0,13:0 -o simulated.m2v --json simulated.json");
    assert!(sandbox.read("live.m2v") == sandbox.read("simulated.m2v"));
    let [live, simulated] = ["live.json", "simulated.json"].map(|name| sandbox.json(name));
    for name in ["frames", "frozen_frames", "playable_fps", "reordering_delay_ms"] {
        let [live, simulated] =
            [&live, &simulated].map(|run| run["summary"][name].as_f64().unwrap());
        assert!((live - simulated).abs() < 0.01, "{name}: {live} and {simulated}");
    }
}

#[test]
fn a_receiver_of_the_wrong_kind_says_so() {
    let sandbox = sandbox();
    for (receiving, sending, cause) in [
        ("--null", "a.m2v --as-coded", "it is MPEG: give --as-coded"),
        ("-o b.m1v", "demo --format qcif --frames 5", "it is H.261 or H.263"),
    ] {
        let (receiver, to) = Running::receiver(&sandbox, receiving);
        sandbox.rescu(&format!("send {sending} --to {to}"));
        assert!(receiver.ends_with(1).contains(cause));
    }
    assert_eq!(sandbox.files(), ["a.m2v"]);
}

#[test]
#[ignore = "needs FFmpeg"]
fn the_receiver_measures_as_the_simulator_does() {
    let sandbox = sandbox();
    sandbox.rescu("convert demo --format qcif --frames 18 -o clip.y4m");
    let arguments = format!("--as-coded --null --reference clip.y4m --json live.json {PATIENT}");
    let (receiver, to) = Running::receiver(&sandbox, &arguments);
    sandbox.rescu(&format!("send a.m2v --as-coded --drop 6:0 --to {to}"));
    receiver.stop();
    let simulated =
        sandbox.rescu("simulate a.m2v --as-coded --drop 6:0 --reference clip.y4m --json -");
    for name in ["psnr_y", "distorted_fps"] {
        let runs = [sandbox.json("live.json"), simulated.json()];
        let [live, simulated] = runs.map(|run| run["summary"][name].as_f64().unwrap());
        assert!((live - simulated).abs() < 0.001, "{name}: {live} and {simulated}");
    }
}

#[test]
#[ignore = "needs FFmpeg and GStreamer"]
fn stock_players_show_every_picture() {
    let sandbox = sandbox();
    sandbox.ffmpeg("-i a.m2v -g 6 -bf 2 -q:v 2 b.m1v");
    let ffmpeg = "-nostdin -v error -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 \
                  -listen_timeout 120 -probesize 32 -i call.sdp -fps_mode passthrough -f rawvideo -";
    let gstreamer = "-q udpsrc address=127.0.0.1 port=PORT \
                     caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=MPV,payload=32 \
                     ! rtpmpvdepay ! fdsink sync=false";
    for (name, scheme) in [("a.m2v", "none"), ("b.m1v", "none"), ("b.m1v", "fec")] {
        let whole = decoded(&sandbox, name, QCIF).concat();
        for (program, arguments, expected) in
            [("ffmpeg", ffmpeg, whole), ("gst-launch-1.0", gstreamer, sandbox.read(name))]
        {
            let port = three_ports()[0].local_addr().unwrap().port();
            let send = format!(
                "send {name} --as-coded --scheme {scheme} --loop --packet-size 400 --to {port}"
            );
            sandbox.rescu(&format!("{send} --sdp call.sdp --sdp-only"));
            let arguments = arguments.replace("PORT", &port.to_string());
            let mut player = Running::start(sandbox.program(program, &arguments));
            let _sender = Running::start(sandbox.command(&send));
            // The player may join late, but then it gets a whole lap.
            let mut shown = vec![0; 3 * expected.len()];
            player.output().read_exact(&mut shown).unwrap();
            let step = if program == "ffmpeg" { QCIF } else { 1 };
            assert!(
                shown.windows(expected.len()).step_by(step).any(|lap| lap == expected),
                "{program}, {name}"
            );
        }
    }
}
