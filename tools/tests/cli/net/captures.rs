//! `simulate --pcap`, and `decode` and `inspect` on captures.

use std::io::Write;
use std::time::Duration;

use flate2::{Compression, write::GzEncoder};
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapReader, PcapWriter};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use pcap_file::{DataLink, Endianness};
use rescu::{
    EncoderConfig, Format, FrameRate, PeerId, Picture, Ptdd, Scheme, Sender, SenderConfig,
};
use rescu_channel::Random;
use rescu_media::coded::CodedInput;
use rescu_net::capture::{Playback, Timing, play};

use super::{FRAME_HEADER, QCIF, packets, pictures};
use crate::common::Sandbox;

const CALL: &str = "simulate demo --format qcif --fps 10 --frames 16 --packet-size 128";
/// A late packet of a periodic picture, and all of a non-periodic one late as well.
const LATE: &str = "--scheme rescu --ptdd 4 --no-replenish --late 4:0:250,10:*:400";

/// A sandbox with a capture of [`LATE`], and what was shown and what was sent.
fn late_call() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!("{CALL} {LATE} --pcap call.pcap -o shown.yuv"));
    sandbox.rescu(&format!("{CALL} --scheme rescu --ptdd 4 -o sent.yuv"));
    sandbox
}

fn frames(sandbox: &Sandbox, name: &str) -> Vec<PcapPacket<'static>> {
    let file = sandbox.read(name);
    let frames = PcapReader::new(&file[..]).unwrap().into_iter();
    frames.map(Result::unwrap).collect()
}

/// Writes a big-endian pcap with times in microseconds, which ours is not.
fn write_frames(sandbox: &Sandbox, name: &str, frames: &[PcapPacket<'_>]) {
    let header = PcapHeader { endianness: Endianness::Big, ..PcapHeader::default() };
    let mut writer = PcapWriter::with_header(Vec::new(), header).unwrap();
    for frame in frames {
        writer.write_packet(frame).unwrap();
    }
    sandbox.write(name, writer.into_inner());
}

#[test]
fn a_replay_shows_what_the_simulation_showed_and_patience_shows_what_was_sent() {
    let sandbox = late_call();
    assert!(sandbox.read("shown.yuv") != sandbox.read("sent.yuv"));
    for (flags, expected) in
        [("--replay", "shown.yuv"), ("--replay --playout-delay 400", "sent.yuv"), ("", "sent.yuv")]
    {
        sandbox.rescu(&format!("decode call.pcap -o decoded.yuv {flags}"));
        assert!(sandbox.read("decoded.yuv") == sandbox.read(expected), "{flags}");
    }
    let y4m = sandbox.rescu("decode call.pcap -o -").stdout;
    assert!(y4m.starts_with(b"YUV4MPEG2 W176 H144 F10:1 "));
}

#[test]
fn parity_and_retransmissions_repair_in_a_replay_too() {
    let sandbox = Sandbox::new();
    for scheme in ["rescu-hybrid --parity 1", "fec --parity 2", "pet"] {
        sandbox.rescu(&format!(
            "{CALL} --scheme {scheme} --drop 0:3,0:5 --pcap call.pcap -o shown.yuv"
        ));
        sandbox.rescu("decode call.pcap --replay -o decoded.yuv");
        assert!(sandbox.read("decoded.yuv") == sandbox.read("shown.yuv"), "{scheme}");
    }
}

#[test]
fn inspect_lists_each_picture_as_the_simulation_measured_it() {
    let sandbox = Sandbox::new();
    let simulated = format!("{CALL} {LATE} --pcap call.pcap --json -");
    let simulated = sandbox.rescu(&simulated).json();
    let listed = sandbox.rescu("inspect call.pcap --json -").json();
    for index in 0..16 {
        let (row, frame) = (&listed["frames"][index], &simulated["frames"][index]);
        assert_eq!(
            ["index", "kind", "reference", "packets"].map(|name| &row[name]),
            ["index", "kind", "reference", "media_packets"].map(|name| &frame[name])
        );
    }
    let replayed = sandbox.rescu("inspect call.pcap --replay --json -").json();
    let concealed = &simulated["frames"][4]["concealed_macroblocks"];
    assert_eq!(&replayed["frames"][4]["concealed"], concealed);
    let summary = &replayed["summary"];
    assert!(summary["repaired_late"] == 1 && summary["repeats"] == 1 && summary["stray"] == 0);
    assert!(sandbox.rescu("inspect call.pcap").text().contains("non-periodic"));
}

#[test]
fn pcapng_with_two_link_types_gives_the_same_replay() {
    let sandbox = late_call();
    let mut writer = PcapNgWriter::new(Vec::new()).unwrap();
    for link in [DataLink::ETHERNET, DataLink::RAW] {
        let interface = InterfaceDescriptionBlock::new(link, 0);
        writer.write_pcapng_block(interface).unwrap();
    }
    for (frame, interface_id) in frames(&sandbox, "call.pcap").iter().zip((0..2).cycle()) {
        let data = &frame.data()[14 * interface_id as usize..];
        let block = EnhancedPacketBlock {
            interface_id,
            timestamp: Duration::from_micros(frame.timestamp().as_micros() as u64),
            original_len: data.len() as u32,
            data: data.into(),
            options: Vec::new(),
        };
        writer.write_pcapng_block(block).unwrap();
    }
    sandbox.write("call.pcapng", writer.into_inner());
    sandbox.rescu("decode call.pcapng --replay -o decoded.yuv");
    assert!(sandbox.read("decoded.yuv") == sandbox.read("shown.yuv"));
}

#[test]
fn audio_is_passed_over_and_a_second_stream_is_named() {
    let sandbox = late_call();
    sandbox.rescu(&format!("{CALL} --quant 20 --seed 2 --pcap other.pcap -o other.yuv"));
    let (call, other) = (frames(&sandbox, "call.pcap"), frames(&sandbox, "other.pcap"));
    // Payload type 111 with no extension, as Opus has.
    let mut audio = other[1].data().to_vec();
    audio[FRAME_HEADER..][..12].copy_from_slice(&[0x80, 111, 0, 1, 0, 0, 0, 0, 0, 0, 0, 9]);
    let audio = PcapPacket::new(Duration::ZERO, audio.len() as u32, audio).unwrap();
    let mut all = [vec![audio], call, other].concat();
    all.sort_by_key(PcapPacket::timestamp);
    write_frames(&sandbox, "both.pcap", &all);

    let messages = sandbox.rescu("decode both.pcap -o first.yuv").stderr;
    let (_, info, _) = packets(&sandbox.read("other.pcap")[..]).next().unwrap();
    let flag = format!("--ssrc {:#010x}", info.ssrc);
    assert!(messages.contains(&flag), "{messages}");
    sandbox.rescu(&format!("decode both.pcap -o second.yuv {flag}"));
    assert!(sandbox.read("first.yuv") == sandbox.read("sent.yuv"));
    assert!(sandbox.read("second.yuv") == sandbox.read("other.yuv"));
}

#[test]
fn a_capture_that_is_cut_short_says_so_and_keeps_its_pictures() {
    let sandbox = late_call();
    let whole = sandbox.read("call.pcap");
    sandbox.write("cut.pcap", &whole[..whole.len() - 1]);
    let message = sandbox.rescu_fails(1, "decode cut.pcap -o cut.yuv");
    assert!(message.contains("the capture is cut short"), "{message}");
    assert!(pictures(&sandbox, "cut.yuv")[..15] == pictures(&sandbox, "sent.yuv")[..15]);
}

#[test]
fn a_capture_with_no_picture_is_refused_by_cause() {
    let sandbox = late_call();
    let shorten = |frame: &PcapPacket<'_>| {
        let start = frame.data()[..60].to_vec();
        PcapPacket::new(frame.timestamp(), frame.orig_len(), start).unwrap()
    };
    let short: Vec<_> = frames(&sandbox, "call.pcap").iter().map(shorten).collect();
    write_frames(&sandbox, "short.pcap", &short);
    write_frames(&sandbox, "empty.pcap", &[]);
    let mut radio = sandbox.read("call.pcap");
    radio[20] = 105;
    sandbox.write("radio.pcap", radio);
    for (status, input, cause) in [
        (1, "short.pcap", "snapshot length"),
        (1, "empty.pcap", "no H.261 or H.263 over RTP in its 0 frames"),
        (1, "radio.pcap", "link type IEEE802_11"),
        (1, "call.pcap --ssrc 5", "no picture from SSRC 0x00000005"),
        (2, "sent.yuv --replay", "are for captures"),
    ] {
        let message = sandbox.rescu_fails(status, &format!("decode {input} --null"));
        assert!(message.contains(cause), "{input}: {message}");
    }
}

#[test]
fn a_wrong_time_adds_a_minute_of_repeats_at_most() {
    let sandbox = late_call();
    let mut frames = frames(&sandbox, "call.pcap");
    let middle = frames.len() / 2;
    for frame in &mut frames[middle..] {
        let time = frame.timestamp() + Duration::from_secs(1 << 30);
        *frame = PcapPacket::new(time, frame.orig_len(), frame.data().to_vec()).unwrap();
    }
    write_frames(&sandbox, "leap.pcap", &frames);
    let decoded = sandbox.rescu("decode leap.pcap --replay -o -").stdout;
    assert!((16..=16 + 600).contains(&(decoded.len() / QCIF)));
}

#[test]
fn damaged_captures_never_panic() {
    let sandbox = late_call();
    let (whole, mut random) = (sandbox.read("call.pcap"), Random::new(1, 0));
    let mut below = |limit: usize| (random.uniform() * limit as f64) as usize;
    let mut played = 0;
    for _ in 0..100 {
        let mut file = whole.clone();
        for _ in 0..10 {
            file[4 + below(whole.len() - 4)] = below(256) as u8;
        }
        sandbox.write("damaged.pcap", file);
        let playback = Playback {
            ssrc: None,
            timing: Timing::Replay(Duration::ZERO),
            events: true,
            post_filter: false,
        };
        let input = CodedInput::open(&sandbox.path("damaged.pcap")).unwrap();
        played += usize::from(play(input, playback, |_| Ok(())).is_ok());
    }
    assert!(played > 50, "only {played} got as far as a picture");
}

#[test]
fn the_version_1_capture_opens_for_ever() {
    let sandbox = Sandbox::new();
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/version1.pcap");
    sandbox.write("old.pcap", std::fs::read(file).unwrap());
    // Picture 9 is lost. Pictures 0 and 4 are whole only with their retransmissions and parity.
    sandbox.rescu("decode old.pcap -o old.yuv");
    let samples = sandbox.read("old.yuv");
    assert_eq!(samples.len(), 15 * QCIF);
    // The sum is that of the sender's own pictures.
    assert_eq!(samples.into_iter().map(u64::from).sum::<u64>(), 75_201_431);

    let replay = sandbox.rescu("inspect old.pcap --replay --json -").json();
    let counts = ["packets_lost", "repaired_in_time", "repaired_late", "malformed", "stray"];
    assert_eq!(counts.map(|name| &replay["summary"][name]), [5, 1, 3, 0, 0]);
}

#[test]
fn release_0_1_s_recorded_feedback_drives_today_s_sender_whose_headers_are_the_same() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/version1.pcap");
    let recorded: Vec<_> = packets(std::fs::File::open(file).unwrap()).collect();
    let (rate, ssrc) = (FrameRate::new(10, 1).unwrap(), recorded[0].1.ssrc);
    let coding = EncoderConfig::new(Format::Qcif, rate).with_ptdd(Ptdd::new(4).unwrap());
    let config = SenderConfig::new(coding, Scheme::RescuHybrid).with_parity(2);
    let mut sender = Sender::new(config.with_packet_size(128).with_seed(1)).unwrap();
    let mut noise = Picture::new(Format::Qcif);
    noise
        .as_bytes_mut()
        .iter_mut()
        .zip(0_u32..)
        .for_each(|(sample, n)| *sample = (n * n / 64) as u8);

    let (mut first, mut answered) = (None, Vec::new());
    for (time, info, data) in &recorded {
        while sender.stats().packets == 0 || *time >= rate.time_of(answered.len() as u64) {
            let now = rate.time_of(answered.len() as u64);
            sender.handle_picture(now, &noise).unwrap();
            let sent: Vec<_> = std::iter::from_fn(|| sender.poll_transmit(now)).collect();
            first = first.or(sent.into_iter().next());
            answered.push(sender.stats().retransmissions);
        }
        assert!(info.ssrc == ssrc || sender.handle_feedback(*time, PeerId::default(), data));
    }
    assert_eq!(first.unwrap().data[..24], recorded[0].2[..24]);
    let path = sender.path(recorded.last().unwrap().0).unwrap();
    assert!(answered.last() > Some(&0) && path.reported_loss > 0.0, "{answered:?}, {path:?}");
}

#[test]
fn captures_that_other_tools_read_are_read() {
    let sandbox = late_call();
    let (plain, frames) = (sandbox.read("call.pcap"), frames(&sandbox, "call.pcap"));
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(&plain).unwrap();
    sandbox.write("call.pcap.gz", packed.finish().unwrap());

    let checksummed = frames.iter().map(|frame| {
        let data = [frame.data(), &[0xfc; 4]].concat();
        PcapPacket::new(frame.timestamp(), data.len() as u32, data).unwrap()
    });
    write_frames(&sandbox, "fcs.pcap", &checksummed.collect::<Vec<_>>());
    let mut file = sandbox.read("fcs.pcap");
    file[20] = 0x24;
    sandbox.write("fcs.pcap", file);

    // Big-endian, with a reserved field set, a Latin-1 description, milliseconds and old blocks.
    let block = |kind: u32, words: &[u32], data: &[u8]| {
        let mut body: Vec<_> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        body.extend(data);
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (12 + body.len() as u32).to_be_bytes();
        [&kind.to_be_bytes()[..], &length, &body, &length].concat()
    };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1 << 16, !0, !0], &[]);
    let options = [0x0003_0004, u32::from_be_bytes(*b"caf\xe9"), 0x0009_0001, 3 << 24, 0];
    file.extend(block(1, &[&[0x0001_0007, 0][..], &options].concat(), &[]));
    for frame in &frames {
        let (time, length) = (frame.timestamp().as_millis() as u32, frame.orig_len());
        file.extend(block(2, &[5, 0, time, length, length], frame.data()));
    }
    sandbox.write("odd.pcapng", file);

    for name in ["call.pcap.gz", "fcs.pcap", "odd.pcapng"] {
        sandbox.rescu(&format!("decode {name} --replay -o decoded.yuv"));
        assert!(sandbox.read("decoded.yuv") == sandbox.read("shown.yuv"), "{name}");
    }
}
