//! `send` and `recv` on loopback.

use std::io::{Read, Write};
use std::net::{SocketAddr, UdpSocket};
use std::thread;
use std::time::{Duration, Instant};

use rescu::{
    EncoderConfig, Format, FrameRate, PacketInfo, PacketKind, Picture, Scheme, Sender, SenderConfig,
};

use super::processes::{FOR_EVER, PATIENT, Running, socket, three_ports};
use super::{QCIF, distinct_pictures, packets};
use crate::common::Sandbox;

/// A sandbox with `frames` QCIF pictures in `in.y4m`.
fn with_clip(frames: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!("convert demo --format qcif --frames {frames} -o in.y4m"));
    sandbox
}

fn next_datagram(socket: &UdpSocket) -> (Vec<u8>, SocketAddr) {
    let mut buffer = [0; 2048];
    let (length, from) = socket.recv_from(&mut buffer).unwrap();
    (buffer[..length].to_vec(), from)
}

fn next_packet(socket: &UdpSocket) -> PacketInfo {
    PacketInfo::read(&next_datagram(socket).0).unwrap()
}

#[test]
fn every_scheme_shows_the_sender_s_pictures() {
    let sandbox = &with_clip(12);
    thread::scope(|threads| {
        for scheme in Scheme::ALL {
            threads.spawn(move || {
                let (shown, sent) = (format!("{scheme}.yuv"), format!("{scheme}-sent.yuv"));
                let (receiver, to) = Running::receiver(sandbox, &format!("-o {shown} {PATIENT}"));
                sandbox.rescu(&format!(
                    "send in.y4m --to {to} --scheme {scheme} --recon {sent} --threads 1"
                ));
                receiver.stop();
                let sent = distinct_pictures(sandbox, &sent);
                assert!(sent.len() > 1, "{scheme}");
                assert!(distinct_pictures(sandbox, &shown) == sent, "{scheme}");
            });
        }
    });
}

#[test]
fn a_receiver_logs_the_packet_that_it_missed_and_each_picture() {
    let sandbox = with_clip(12);
    let arguments = format!("--null --events e.jsonl --json totals.json {PATIENT}");
    let (receiver, to) = Running::receiver(&sandbox, &arguments);
    sandbox.rescu(&format!("send in.y4m --to {to} --scheme rescu-rec --ptdd 2 --drop 2:0"));
    receiver.stop();
    let events = sandbox.json_lines("e.jsonl");
    let named = |name: &'static str| events.iter().filter(move |event| event["event"] == name);
    assert_eq!(named("shown").count(), sandbox.json("totals.json")["summary"]["pictures"]);
    let restored = named("restored").find(|event| event["picture"] == 2).unwrap();
    assert_eq!(restored["by"], "retransmission");
    for name in ["missing", "requested"] {
        assert!(named(name).any(|event| event["sequence"] == restored["sequence"]), "{name}");
    }
}

#[test]
#[ignore = "needs IPv6 on loopback"]
fn ipv6_carries_a_stream_and_its_capture_decodes_to_the_same_pictures() {
    let sandbox = with_clip(6);
    let arguments = format!("-o shown.yuv --pcap call.pcap {PATIENT}");
    let (receiver, to) = Running::receiver_on(&sandbox, "[::1]:0", &arguments);
    sandbox.rescu(&format!("send in.y4m --to {to} --bind [::1]:0 --recon sent.yuv --sdp call.sdp"));
    receiver.stop();
    sandbox.rescu("decode call.pcap -o decoded.yuv");
    let sent = distinct_pictures(&sandbox, "sent.yuv");
    assert!(distinct_pictures(&sandbox, "shown.yuv") == sent);
    assert!(distinct_pictures(&sandbox, "decoded.yuv") == sent);
    assert!(sandbox.text("call.sdp").contains("c=IN IP6 ::1\r\n"));
}

#[test]
fn a_receiver_measures_between_the_bars_or_against_the_crop() {
    let sandbox = Sandbox::new();
    let noise = (0..4 * 64 * 192u32).map(|at| (60 + at * at % 127) as u8);
    sandbox.write("a_64x128.yuv", noise.collect::<Vec<_>>());
    for fit in ["", "--crop"] {
        let measure = format!("--reference a_64x128.yuv {fit} --json shown.json");
        let arguments = format!("--null --playout-delay 1000 {measure}");
        let (receiver, to) = Running::receiver(&sandbox, &arguments);
        sandbox.rescu(&format!("send a_64x128.yuv {fit} --to {to} --scheme none --recon sent.y4m"));
        receiver.succeeds();
        let expected = sandbox.rescu(&format!("psnr a_64x128.yuv sent.y4m {fit} --json -")).json();
        let shown = sandbox.json("shown.json");
        assert_eq!(shown["frames"][0]["psnr_y"], expected["frames"][0]["psnr_y"], "{fit}");
    }
}

#[test]
fn the_goodbye_ends_the_receiver_which_measures_psnr_as_the_psnr_command_does() {
    let sandbox = with_clip(8);
    let arguments = "--null --reference in.y4m --json shown.json --playout-delay 1000";
    let (start, (receiver, to)) = (Instant::now(), Running::receiver(&sandbox, arguments));
    sandbox.rescu(&format!("send in.y4m --to {to} --scheme rescu --recon sent.y4m"));
    receiver.succeeds();
    assert!(start.elapsed() < FOR_EVER, "only its timeout ended it");

    let expected = sandbox.rescu("psnr in.y4m sent.y4m --json -").json();
    let shown = sandbox.json("shown.json");
    let rows = shown["frames"].as_array().unwrap();
    let whole = rows.iter().filter(|row| row["damaged_macroblocks"] == 0);
    let compare = |row: &serde_json::Value| {
        let picture = row["picture"].as_u64().unwrap() as usize;
        assert_eq!(row["psnr_y"], expected["frames"][picture]["psnr_y"]);
    };
    assert!(whole.map(compare).count() > 0);
    assert_eq!(rows.last().unwrap()["repeat"], false);
}

#[test]
fn two_receivers_repair_their_own_losses_while_the_input_pipe_is_stalled() {
    let sandbox = with_clip(2);
    let start = |name, drop| {
        let arguments = format!("-o {name}.yuv --pcap - --drop {drop} {PATIENT}");
        Running::receiver(&sandbox, &arguments)
    };
    let (mut one, mut two) = (start("one", "0:1"), start("two", "0:2,0:4"));
    let mut sender = Running::start(sandbox.command(&format!(
        "send - --to {} --to {} --scheme rescu-rec --packet-size 200 --recon sent.yuv",
        one.1, two.1
    )));
    let mut input = sender.input();
    input.write_all(&sandbox.read("in.y4m")).unwrap();

    let captures = [(&mut one, [1].as_slice()), (&mut two, &[2, 4])].map(|(receiver, lost)| {
        let mut capture = packets(receiver.0.output());
        let number = |data: &[u8], at: usize| u16::from_be_bytes([data[at], data[at + 1]]);
        let first = capture.find(|(_, info, _)| info.kind == PacketKind::Periodic);
        let first = number(&first.unwrap().2, 2);
        let mut missing = lost.to_vec();
        while !missing.is_empty() {
            let resent = capture.find(|(_, info, _)| info.kind == PacketKind::Retransmission);
            let place = number(&resent.unwrap().2, 24).wrapping_sub(first);
            assert!(lost.contains(&place), "packet {place} was not lost here");
            missing.retain(|&other| other != place);
        }
        thread::spawn(|| capture.count())
    });
    drop(input);
    sender.succeeds();
    one.0.stop();
    two.0.stop();
    captures.into_iter().for_each(|rest| drop(rest.join()));
    let sent = distinct_pictures(&sandbox, "sent.yuv");
    assert!(distinct_pictures(&sandbox, "one.yuv") == sent);
    assert!(distinct_pictures(&sandbox, "two.yuv") == sent);
}

/// The datagrams of `count` grey pictures.
fn grey_stream(seed: u64, count: u64) -> Vec<Vec<u8>> {
    let coding = EncoderConfig::new(Format::Qcif, FrameRate::H261);
    let config = SenderConfig::new(coding, Scheme::Rescu).with_seed(seed);
    let (mut sender, picture) = (Sender::new(config).unwrap(), Picture::new(Format::Qcif));
    let mut datagrams = Vec::new();
    for number in 0..count {
        let [now, next] = [number, number + 1].map(|number| FrameRate::H261.time_of(number));
        sender.handle_picture(now, &picture).unwrap();
        datagrams.extend(std::iter::from_fn(|| sender.poll_transmit(next)));
    }
    datagrams.into_iter().map(|packet| packet.data).collect()
}

#[test]
fn feedback_goes_on_while_the_output_is_blocked_and_only_to_the_source() {
    let sandbox = Sandbox::new();
    let (mut receiver, mut to) = Running::receiver(&sandbox, "-o - --json shown.json");
    let (source, stranger) = (socket(0).unwrap(), socket(0).unwrap());
    // Any packet may come to any port.
    to.set_port(to.port() + 1);
    for datagram in grey_stream(1, 40) {
        source.send_to(&datagram, to).unwrap();
    }
    stranger.send_to(&grey_stream(2, 1)[0], to).unwrap();
    stranger.send_to(b"hello", to).unwrap();

    // Two pictures fill a pipe, and five reports take longer than twenty pictures.
    for _ in 0..5 {
        assert_eq!(next_packet(&source).kind, PacketKind::Control);
    }
    let mut output = receiver.output();
    let reader = thread::spawn(move || std::io::copy(&mut output, &mut std::io::sink()));
    receiver.stop();
    let summary = &sandbox.json("shown.json")["summary"];
    assert!(summary["stray"] == 1 && summary["malformed"] == 1, "{summary}");
    let frames = reader.join().unwrap().unwrap() / QCIF as u64;
    assert!(frames > 2 && summary["frames"] == frames, "{summary}");
    stranger.set_nonblocking(true).unwrap();
    assert!(stranger.recv(&mut [0]).is_err());
}

/// An RFC 5104 full intra request.
fn intra_request(ssrc: u32) -> Vec<u8> {
    let words = [0x84ce_0004, 7, 0, ssrc, 1 << 24];
    words.map(u32::to_be_bytes).concat()
}

#[test]
fn the_sender_sorts_packets_by_port_obeys_only_its_receiver_and_finishes_on_a_signal() {
    let sandbox = with_clip(8);
    let [rtp, rtcp, side] = three_ports();
    let sender = Running::start(sandbox.command(&format!(
        "send in.y4m --loop --to {} --scheme rescu --intra-period 0 --json sent.json",
        rtp.local_addr().unwrap().port()
    )));
    let (first, from) = next_datagram(&rtp);
    assert!(from.ip().is_loopback());
    assert_eq!(next_packet(&rtcp).kind, PacketKind::Control);
    assert_eq!(next_packet(&side).kind, PacketKind::NonPeriodic);

    let request = intra_request(PacketInfo::read(&first).unwrap().ssrc);
    socket(0).unwrap().send_to(&request, from).unwrap();
    rtcp.send_to(&request, from).unwrap();
    loop {
        let packet = next_packet(&rtp);
        assert_eq!(packet.kind, PacketKind::Periodic);
        if packet.intra && packet.picture != Some(0) {
            break;
        }
    }
    sender.stop();
    let summary = &sandbox.json("sent.json")["summary"];
    assert_eq!(summary["ignored_feedback"], 1);
    assert_eq!(summary["replenishments"], 1);
    let is_goodbye = |report: Vec<u8>| report[report.len() - 8..].starts_with(&[0x81, 203]);
    rtcp.set_read_timeout(Some(Duration::from_secs(1))).unwrap();
    while !is_goodbye(next_datagram(&rtcp).0) {}
}

#[test]
fn a_receiver_that_stays_plays_the_next_sender_at_the_first_one_s_size() {
    let sandbox = with_clip(8);
    let (mut receiver, to) = Running::receiver(&sandbox, "-o - --stay --json shown.json");
    let send = |flags| {
        let command = format!("send in.y4m --loop --to {to} --scheme none {flags}");
        Running::start(sandbox.command(&command))
    };
    let (first, mut output) = (send("--format qcif"), receiver.output());
    output.read_exact(&mut [0; 10]).unwrap();
    let reader = thread::spawn(move || std::io::copy(&mut output, &mut std::io::sink()));
    first.stop();
    let second = send("--format cif --fps 10");
    receiver.await_message("the stream is now CIF");
    second.stop();
    receiver.stop();
    let summary = &sandbox.json("shown.json")["summary"];
    assert!(summary["restarts"].as_u64() >= Some(1));
    assert_eq!(
        summary["frames"],
        reader.join().unwrap().unwrap() / (b"FRAME\n".len() + QCIF) as u64
    );
}

#[test]
fn a_receiver_stops_after_the_pictures_asked_for() {
    let sandbox = with_clip(8);
    let (receiver, to) = Running::receiver(&sandbox, "-o shown.yuv --frames 5");
    let sender = Running::start(sandbox.command(&format!("send in.y4m --loop --to {to}")));
    receiver.succeeds();
    sender.stop();
    assert_eq!(sandbox.read("shown.yuv").len(), 5 * QCIF);
}

#[test]
fn mistakes_are_named_and_leave_no_file() {
    let sandbox = Sandbox::new();
    let [taken, ..] = three_ports();
    let taken = taken.local_addr().unwrap().port();
    let busy = format!("recv --listen {taken} --null");
    let overlap = format!("send demo --to {taken},{}", taken + 2);
    let small = format!("send demo --to {taken} --packet-size 9");
    for (status, command, cause) in [
        (1, "recv --listen 0 -o a.y4m --timeout 0", "nothing arrived"),
        (1, "recv --listen 0 -o no/a.y4m", "cannot write no/a.y4m"),
        (2, "recv --listen 0 -o a.mp4", "pictures go to .y4m"),
        (2, "recv --null --playout-delay 20000", "outside 0..=10000"),
        (1, &busy, "cannot listen on"),
        (2, "send demo --to 0", "names no receiver"),
        (2, &overlap, "three ports"),
        (2, &small, "packet size 9 is outside"),
    ] {
        let message = sandbox.rescu_fails(status, command);
        assert!(message.contains(cause), "{command}: {message}");
    }
    assert_eq!(sandbox.files(), [""; 0]);
}

#[test]
fn h263_arrives_at_its_own_size_and_is_measured_at_it() {
    let sandbox = Sandbox::new();
    let arguments = format!("-o shown.yuv --reference demo --json shown.json {PATIENT}");
    let (receiver, to) = Running::receiver(&sandbox, &arguments);
    sandbox.rescu(&format!(
        "send demo --codec h263 --format 100x76 --frames 12 --scheme rescu-fec --to {to} \
         --recon sent.yuv --sdp call.sdp"
    ));
    receiver.stop();
    let [shown, sent] = ["shown.yuv", "sent.yuv"].map(|name| {
        let mut pictures: Vec<_> =
            sandbox.read(name).chunks(100 * 76 * 3 / 2).map(Vec::from).collect();
        pictures.dedup();
        pictures
    });
    assert!(shown == sent && sent.len() > 6);
    assert!(sandbox.json("shown.json")["summary"]["psnr_y"].as_f64().unwrap() > 28.0);
    let lines =
        "a=rtpmap:100 H263-1998/90000\r\na=fmtp:100 CUSTOM=100,76,1;I=1;J=1;K=1;T=1;PAR=1:1\r\n";
    assert!(sandbox.text("call.sdp").contains(lines));
}

#[test]
fn one_port_carries_everything_and_the_description_offers_feedback() {
    let sandbox = with_clip(12);
    let (receiver, to) = Running::receiver(&sandbox, &format!("--one-port -o shown.yuv {PATIENT}"));
    let flags = "--one-port --scheme rescu-fec --recon sent.yuv --sdp call.sdp";
    let summary = sandbox.rescu(&format!("send in.y4m --to {to} {flags}")).text();
    receiver.stop();
    assert!(distinct_pictures(&sandbox, "shown.yuv") == distinct_pictures(&sandbox, "sent.yuv"));
    assert!(summary.contains("loss 0.0%") || summary.contains("no feedback"), "{summary}");
    for line in ["RTP/AVPF 31", "a=rtcp-fb:31 nack pli", "a=rtcp-fb:31 ccm fir", "a=rtcp-mux"] {
        assert!(sandbox.text("call.sdp").contains(&format!("{line}\r\n")), "{line}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn feedback_from_the_receiver_s_port_on_another_of_its_addresses_is_obeyed() {
    let sandbox = with_clip(8);
    let [rtp, rtcp, _side] = three_ports();
    let to = rtp.local_addr().unwrap().port();
    let command = format!("send in.y4m --loop --to {to} --scheme rescu --intra-period 0");
    let sender = Running::start(sandbox.command(&command));
    let (first, from) = next_datagram(&rtp);
    let elsewhere = UdpSocket::bind(("127.0.0.2", rtcp.local_addr().unwrap().port())).unwrap();
    elsewhere.send_to(&intra_request(PacketInfo::read(&first).unwrap().ssrc), from).unwrap();
    let mut packets = std::iter::repeat_with(|| next_packet(&rtp)).take(2000);
    assert!(packets.any(|packet| packet.intra && packet.picture != Some(0)));
    sender.stop();
}
