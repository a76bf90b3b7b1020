//! What the tests against other software share.

use std::io::Read;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rescu::{Codec, PacketKind, Picture, Size};
use rescu_channel::Random;
use rescu_media::metrics::Quality;
use rescu_net::capture::SimulatedWire;

use super::packets;
use super::processes::{FOR_EVER, Running, three_ports};
use crate::common::{Finished, Sandbox};

fn picture_bytes(size: Size) -> usize {
    size.width() * size.height() * 3 / 2
}

/// The pictures of a `.yuv` file.
pub fn pictures_of(sandbox: &Sandbox, size: Size, name: &str) -> Vec<Vec<u8>> {
    sandbox.read(name).chunks(picture_bytes(size)).map(Vec::from).collect()
}

/// Two decoders of one stream differ only by their inverse transforms, and stay above this. One
/// wrong macroblock, or one picture out of step, is far below it.
const SAME_STREAM_DB: f64 = 52.0;

#[track_caller]
pub fn assert_same_stream(size: Size, ours: &[Vec<u8>], theirs: &[Vec<u8>]) {
    let picture = |samples: &[u8]| {
        let mut picture = Picture::with_size(size);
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
pub fn stock_player_shows_the_periodic_pictures(
    codec: Codec,
    size: Size,
    flags: &str,
    start: impl Fn(&Sandbox, UdpSocket, &mut Option<UdpSocket>) -> Running,
) {
    const PICTURES: usize = 10;
    for (scheme, has_other_packets) in [("none", false), ("rescu-fec", true), ("auto", false)] {
        let sandbox = Sandbox::new();
        let [rtp, rtcp, side] = three_ports();
        let (to, mut rtcp) = (rtp.local_addr().unwrap(), Some(rtcp));
        let send = format!(
            "send demo --codec {codec} --format {size} {flags} --loop --to {to} --scheme {scheme}"
        );
        sandbox.rescu(&format!("{send} --sdp call.sdp --sdp-only"));
        let mut player = start(&sandbox, rtp, &mut rtcp);
        await_listener(to);

        let sender = format!("{send} --packet-size 300 --recon sent.yuv --json sent.json");
        let sender = Running::start(sandbox.command(&sender));
        let (mut shown, mut output) =
            (vec![vec![0; picture_bytes(size)]; PICTURES], player.output());
        for picture in &mut shown {
            output.read_exact(picture).expect(scheme);
        }
        sender.stop();

        let rows = sandbox.json("sent.json");
        let sent = pictures_of(&sandbox, size, "sent.yuv").into_iter().enumerate();
        let periodic = sent.filter(|(index, _)| rows["frames"][index]["periodic"] == true);
        let periodic: Vec<_> = periodic.map(|(_, picture)| picture).collect();
        assert_same_stream(size, &periodic[..PICTURES], &shown);
        assert!(!has_other_packets || side.recv(&mut [0; 2048]).is_ok());
    }
}

/// Replays a stock sender's 60 pictures in `call.pcap` with a tenth of the packets 150 ms late, so
/// that each misses the display of `missed` pictures. All others must be as `sent`.
pub fn late_packets_repair(sandbox: &Sandbox, size: Size, sent: &[Vec<u8>], missed: usize) {
    const LATE: Duration = Duration::from_millis(150);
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
    let replayed = pictures_of(sandbox, size, "replayed.yuv");
    assert!(replayed.len() == 60 && hit.len() > 10, "{}", hit.len());
    for (index, picture) in replayed.iter().enumerate() {
        let is_exact = *picture == sent[index];
        let waits = hit.iter().any(|&hit| (hit..hit + missed).contains(&index));
        assert!(is_exact || waits, "picture {index} is not mended");
        assert!(!is_exact || !hit.contains(&index), "picture {index} waited");
    }
}

/// How many frames of `call.pcap` pass a display filter. Wireshark is told nothing about ports.
pub fn frames_that(sandbox: &Sandbox, filter: &str) -> usize {
    let checks = "-o ip.check_checksum:TRUE -o udp.check_checksum:TRUE";
    let mut tshark = sandbox.program("tshark", &format!("-n {checks} -r call.pcap -Y '{filter}'"));
    Finished::expect(0, &mut tshark).text().lines().count()
}

pub const FAULTY: &str = "_ws.malformed || _ws.expert.severity >= warning || !(sdp || rtp || rtcp)";
