//! FFmpeg, GStreamer and Wireshark at the other end.

use std::io::Read;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rescu::{Format, PacketKind, Picture};
use rescu_tools::capture::SimulatedWire;
use rescu_tools::channel::Random;
use rescu_tools::metrics::Quality;

use super::processes::{FOR_EVER, PATIENT, Running, three_ports};
use super::{QCIF, distinct_pictures, packets, pictures};
use crate::common::{Finished, Sandbox};

/// Two decoders of one stream differ only by their inverse transforms, and stay above this. One
/// wrong macroblock, or one picture out of step, is far below it.
const SAME_STREAM_DB: f64 = 52.0;

#[track_caller]
fn assert_same_stream(ours: &[Vec<u8>], theirs: &[Vec<u8>]) {
    let picture = |samples: &[u8]| {
        let mut picture = Picture::new(Format::Qcif);
        picture.as_bytes_mut().copy_from_slice(samples);
        picture
    };
    assert_eq!(ours.len(), theirs.len());
    for (index, (ours, theirs)) in ours.iter().zip(theirs).enumerate() {
        let quality = Quality::measure(&picture(ours), &picture(theirs));
        let worst = quality.psnr_y.min(quality.psnr_cb).min(quality.psnr_cr);
        assert!(worst > SAME_STREAM_DB, "picture {index}: {worst:.1} dB");
    }
}

/// Waits until another program has bound `address`. Trying to bind it would get in its way.
fn await_listener(address: SocketAddr) {
    let (entry, start) = (format!(" 0100007F:{:04X} ", address.port()), Instant::now());
    while !fs::read_to_string("/proc/net/udp").unwrap().contains(&entry) {
        assert!(start.elapsed() < FOR_EVER, "nothing listens on {address}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Sends under each scheme to the player that `start` starts, which must write the samples of the
/// periodic pictures to its standard output. It gets the RTP and RTCP sockets to give up.
fn stock_player_shows_the_periodic_pictures(
    start: impl Fn(&Sandbox, UdpSocket, &mut Option<UdpSocket>) -> Running,
) {
    const PICTURES: usize = 10;
    for (scheme, has_other_packets) in [("none", false), ("rescu-fec", true), ("auto", false)] {
        let sandbox = Sandbox::new();
        let [rtp, rtcp, side] = three_ports();
        let (to, mut rtcp) = (rtp.local_addr().unwrap(), Some(rtcp));
        let send = format!("send demo --format qcif --loop --to {to} --scheme {scheme}");
        sandbox.rescu(&format!("{send} --sdp call.sdp --sdp-only"));
        let mut player = start(&sandbox, rtp, &mut rtcp);
        await_listener(to);

        let sender = format!("{send} --packet-size 300 --recon sent.yuv --json sent.json");
        let sender = Running::start(sandbox.command(&sender));
        let (mut shown, mut output) = (vec![vec![0; QCIF]; PICTURES], player.output());
        for picture in &mut shown {
            output.read_exact(picture).expect(scheme);
        }
        sender.stop();

        let rows = sandbox.json("sent.json");
        let sent = pictures(&sandbox, "sent.yuv").into_iter().enumerate();
        let periodic = sent.filter(|(index, _)| rows["frames"][index]["periodic"] == true);
        let periodic: Vec<_> = periodic.map(|(_, picture)| picture).collect();
        assert_same_stream(&periodic[..PICTURES], &shown);
        assert!(!has_other_packets || side.recv(&mut [0; 2048]).is_ok());
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_plays_our_plain_stream_and_the_periodic_pictures_of_a_rescu_stream() {
    stock_player_shows_the_periodic_pictures(|sandbox, rtp, rtcp| {
        drop((rtp, rtcp.take()));
        Running::start(sandbox.program(
            "ffmpeg",
            "-nostdin -v error -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 \
             -listen_timeout 120 -probesize 32 -i call.sdp -fps_mode passthrough -f rawvideo -",
        ))
    });
}

#[test]
#[ignore = "needs GStreamer"]
fn gstreamer_plays_our_plain_stream_and_the_periodic_pictures_of_a_rescu_stream() {
    stock_player_shows_the_periodic_pictures(|sandbox, rtp, _| {
        let port = rtp.local_addr().unwrap().port();
        drop(rtp);
        let pipeline = format!(
            "-q udpsrc address=127.0.0.1 port={port} \
             caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=H261,payload=31 \
             ! rtph261depay ! avdec_h261 ! fdsink sync=false"
        );
        Running::start(sandbox.program("gst-launch-1.0", &pipeline))
    });
}

/// Records what `send` sends as `shown.y4m` and `call.pcap`. It must have sent `sent.h261`, whose
/// pictures are returned.
fn we_play(sandbox: &Sandbox, send: impl FnOnce(SocketAddr)) -> Vec<Vec<u8>> {
    let arguments = format!("-o shown.y4m --pcap call.pcap {PATIENT}");
    let (receiver, to) = Running::receiver(sandbox, &arguments);
    send(to);
    receiver.stop();
    sandbox.rescu("convert shown.y4m -o shown.yuv");
    sandbox.rescu("decode sent.h261 -o ours.yuv");
    sandbox.ffmpeg("-idct faani -f h261 -i sent.h261 -fps_mode passthrough theirs.yuv");
    let shown = distinct_pictures(sandbox, "shown.yuv");
    assert!(shown == pictures(sandbox, "ours.yuv"));
    assert_same_stream(&shown, &pictures(sandbox, "theirs.yuv"));
    shown
}

#[test]
#[ignore = "needs FFmpeg"]
fn we_play_ffmpeg_s_stream_with_its_cuts_in_mid_macroblock() {
    let sandbox = Sandbox::new();
    sandbox.rescu("convert demo --format qcif --frames 30 -o in.y4m");
    sandbox.ffmpeg("-i in.y4m -c:v h261 -q:v 6 sent.h261");
    let shown = we_play(&sandbox, |to| {
        sandbox.ffmpeg(&format!(
            "-re -f h261 -i sent.h261 -c copy -f_strict experimental -f rtp \
             rtp://{to}?pkt_size=500&localaddr=127.0.0.1"
        ));
    });
    assert_eq!(shown.len(), 30);
    assert!(sandbox.read("shown.y4m").starts_with(b"YUV4MPEG2 W176 H144 F30000:1001 "));

    let capture = sandbox.read("call.pcap");
    let media = packets(&capture[..]).filter(|(_, info, _)| info.kind == PacketKind::Periodic);
    // A header that promises a start code, before data that is none.
    let cut = |data: &[u8]| data[12..16] == [1, 0, 0, 0] && !data[16..].starts_with(&[0, 1]);
    assert!(media.filter(|(.., data)| cut(data)).count() > 10);
}

/// The pictures that GStreamer sends at `frame_rate`, which are left in `call.pcap`.
fn we_play_gstreamer(sandbox: &Sandbox, frame_rate: &str) -> Vec<Vec<u8>> {
    sandbox.rescu("convert demo --format qcif --frames 60 -o in.yuv");
    we_play(sandbox, |to| {
        let pipeline = format!(
            "-q filesrc location=in.yuv \
             ! rawvideoparse format=i420 width=176 height=144 framerate={frame_rate} \
             ! avenc_h261 gop-size=600 pass=quant quantizer=10 ! tee name=t \
             t. ! queue ! filesink location=sent.h261 \
             t. ! queue ! rtph261pay mtu=200 \
             ! udpsink host=127.0.0.1 port={} bind-address=127.0.0.1 max-bitrate=2000000 sync=false",
            to.port()
        );
        Finished::expect(0, &mut sandbox.program("gst-launch-1.0", &pipeline));
    })
}

#[test]
#[ignore = "needs GStreamer and FFmpeg"]
fn we_play_gstreamer_s_stream_and_its_late_packets_bring_the_picture_back_to_exact() {
    const LATE: Duration = Duration::from_millis(150);
    // A late packet misses the display of this many pictures.
    for (frame_rate, missed) in [("10/1", 1), ("30000/1001", 4)] {
        let sandbox = Sandbox::new();
        let sent = we_play_gstreamer(&sandbox, frame_rate);
        assert_eq!(sent.len(), 60);

        let capture = sandbox.read("call.pcap");
        let media = packets(&capture[..]).filter(|(_, info, _)| info.kind == PacketKind::Periodic);
        let (mut timestamps, mut hit, mut arrivals) = (Vec::new(), Vec::new(), Vec::new());
        let mut random = Random::new(1, 0);
        for (_, info, data) in media {
            timestamps.extend(info.timestamp);
            timestamps.dedup();
            let (picture, ticks) = (timestamps.len() - 1, info.timestamp.unwrap());
            let mut time = Duration::from_secs(ticks.wrapping_sub(timestamps[0]).into()) / 90_000;
            // The first packets set the clock, and the last picture must show that all is mended.
            if random.chance(0.1) && (2..55).contains(&picture) {
                time += LATE;
                hit.push(picture);
            }
            arrivals.push((time, data));
        }
        arrivals.sort_by_key(|(time, _)| *time);
        let mut wire = SimulatedWire::create(&sandbox.path("late.pcap")).unwrap();
        for (time, data) in &arrivals {
            wire.arrives(*time, data).unwrap();
        }
        wire.finish().unwrap();

        sandbox.rescu("decode late.pcap --replay -o replayed.yuv");
        let replayed = pictures(&sandbox, "replayed.yuv");
        assert!(replayed.len() == 60 && hit.len() > 10, "{}", hit.len());
        for (index, picture) in replayed.iter().enumerate() {
            let is_exact = *picture == sent[index];
            let waits = hit.iter().any(|&hit| (hit..hit + missed).contains(&index));
            assert!(is_exact || waits, "{frame_rate}: picture {index} is not mended");
            assert!(!is_exact || !hit.contains(&index), "picture {index} waited");
        }
    }
}

/// How many frames of `call.pcap` pass a display filter. Wireshark is told nothing about ports.
fn frames_that(sandbox: &Sandbox, filter: &str) -> usize {
    let checks = "-o ip.check_checksum:TRUE -o udp.check_checksum:TRUE";
    let mut tshark = sandbox.program("tshark", &format!("-n {checks} -r call.pcap -Y '{filter}'"));
    Finished::expect(0, &mut tshark).text().lines().count()
}

const FAULTY: &str = "_ws.malformed || _ws.expert.severity >= warning || !(sdp || rtp || rtcp)";

#[test]
#[ignore = "needs tshark"]
fn wireshark_dissects_a_simulation_as_rtp_and_h261_and_finds_nothing_malformed() {
    let sandbox = Sandbox::new();
    for scheme in ["rescu-hybrid", "error-tracking", "pet"] {
        sandbox.rescu(&format!(
            "simulate demo --format qcif --frames 60 --scheme {scheme} --loss 20% --pcap call.pcap"
        ));
        let capture = sandbox.read("call.pcap");
        let kinds: Vec<_> = packets(&capture[..]).map(|(_, info, _)| info.kind).collect();
        let count = |kind| kinds.iter().filter(|&&other| other == kind).count();
        let rtp = kinds.len() - count(PacketKind::Control);
        assert!(rtp > 50, "{scheme}");
        assert_eq!(
            [FAULTY, "rtp.ext.rfc5285.id == 1", "h261"].map(|filter| frames_that(&sandbox, filter)),
            [0, rtp, count(PacketKind::Periodic)],
            "{scheme}"
        );
    }
}

#[test]
#[ignore = "needs tshark and IPv6 on loopback"]
fn wireshark_dissects_a_live_capture_and_we_read_its_pcapng() {
    let sandbox = Sandbox::new();
    let arguments = format!("-o shown.yuv --pcap call.pcap {PATIENT}");
    let (receiver, to) = Running::receiver_on(&sandbox, "[::1]:0", &arguments);
    sandbox.rescu(&format!("send demo --format qcif --frames 12 --scheme rescu-fec --to {to}"));
    receiver.stop();
    assert_eq!(frames_that(&sandbox, FAULTY), 0);
    assert!(frames_that(&sandbox, "ipv6 && h261") >= 3);

    let convert = "-r call.pcap -F pcapng -w call.pcapng";
    Finished::expect(0, &mut sandbox.program("tshark", convert));
    sandbox.rescu("decode call.pcapng -o decoded.yuv");
    assert!(pictures(&sandbox, "decoded.yuv") == distinct_pictures(&sandbox, "shown.yuv"));
}
