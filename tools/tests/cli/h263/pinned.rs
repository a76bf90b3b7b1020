//! Stored files that every later release must decode to the same samples.

use pcap_file::pcap::PcapReader;

use super::y4m_header;
use crate::common::Sandbox;

fn with_file(name: &str) -> Sandbox {
    let (sandbox, folder) = (Sandbox::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata"));
    sandbox.write(name, std::fs::read(format!("{folder}/{name}")).unwrap());
    sandbox
}

fn hash(samples: Vec<u8>) -> u32 {
    samples.into_iter().fold(0, |hash, sample| hash.wrapping_mul(31).wrapping_add(sample.into()))
}

#[test]
fn the_version_2_file_opens_for_ever() {
    let sandbox = with_file("version2.rescu");
    sandbox.rescu("decode version2.rescu -o old.yuv");
    // The hash is that of the encoder's own pictures.
    assert_eq!(hash(sandbox.read("old.yuv")), 0x410d_bc8d);
    sandbox.rescu("decode version2.rescu -o old.y4m");
    assert!(y4m_header(&sandbox, "old.y4m").starts_with("YUV4MPEG2 W100 H76 F10:1 "));

    let listing = sandbox.rescu("inspect version2.rescu --json -").json();
    let frames = listing["frames"].as_array().unwrap();
    let references: Vec<_> = frames.iter().map(|frame| frame["reference"].to_string()).collect();
    assert_eq!(references.join(" "), "null 0 0 0 3 3 3 6 null 8 8 8");
    assert_eq!(listing["summary"]["seconds"], 1.2);
}

#[test]
fn the_h263_capture_opens_for_ever() {
    let sandbox = with_file("h263.pcap");
    // Picture 9 is lost. Pictures 0 and 4 lack their first packets, and are whole only with their
    // retransmissions and parity.
    sandbox.rescu("decode h263.pcap -o old.yuv");
    let samples = sandbox.read("old.yuv");
    assert_eq!(samples.len(), 15 * 200 * 148 * 3 / 2);
    // The hash is that of the sender's own pictures.
    assert_eq!(hash(samples), 0x9920_c349);

    let replay = sandbox.rescu("inspect h263.pcap --replay --json -").json();
    let counts = ["damaged_pictures", "repaired_in_time", "repaired_late", "malformed"];
    assert_eq!(counts.map(|name| &replay["summary"][name]), [2, 1, 3, 0]);
}

#[test]
fn the_capture_with_sliding_parity_and_bare_packets_opens_for_ever() {
    let sandbox = with_file("sliding.pcap");
    let capture = sandbox.read("sliding.pcap");
    let frames = PcapReader::new(&capture[..]).unwrap().into_iter().map(Result::unwrap);
    let packets: Vec<_> = frames.map(|frame| frame.data()[42..].to_vec()).collect();
    let of_type = |number| packets.iter().filter(move |rtp| rtp[1] & 0x7f == number);
    let bare = of_type(100).filter(|rtp| rtp[0] & 0x10 == 0).count();
    let sliding = of_type(103).filter(|rtp| rtp[26] & 0x80 != 0).count();
    assert_eq!((bare, sliding), (40, 16));

    // Picture 8 lacks its first packet, so its bare ones wait for a tag. Picture 11 lacks two and
    // has one of parity, so it is whole only with the parity of picture 12.
    sandbox.rescu("decode sliding.pcap -o old.yuv");
    // The hash is that of the sender's own pictures.
    assert_eq!(hash(sandbox.read("old.yuv")), 0xcf8e_e26b);

    let replay = sandbox.rescu("inspect sliding.pcap --replay --json -").json();
    let counts = ["damaged_pictures", "repaired_in_time", "repaired_late", "malformed"];
    assert_eq!(counts.map(|name| &replay["summary"][name]), [1, 2, 2, 0]);
}
