//! Packet captures, as `decode` and `inspect` read them.
//!
//! An input is a byte of options and the file.

use std::fs;
use std::time::Duration;

use rescu::{Format, Ptdd, Scheme};
use rescu_media::coded::{CodedInput, is_capture};
use rescu_net::capture::{Event, Listing, Playback, SimulatedWire, Timing, play};
use rescu_net::events::Entry;

use crate::material::{Recording, save, scratch};

const FILE_HEADER_BYTES: usize = 24;
const RECORD_HEADER_BYTES: usize = 16;
const ETHERNET_BYTES: usize = 14;
const IP_BYTES: usize = 20;

/// Checks one input.
pub fn run(input: &[u8]) {
    let Some((&options, file)) = input.split_first().filter(|(_, file)| is_capture(file)) else {
        return;
    };
    let delay = Duration::from_millis(40 * u64::from(options >> 1));
    let timing = if options & 1 == 0 { Timing::Patient } else { Timing::Replay(delay) };
    let input = CodedInput::open(&save("capture", file)).unwrap();
    let (mut listing, mut pictures) = (Listing::default(), 0);
    let outcome =
        play(input, Playback { ssrc: None, timing, events: true, post_filter: true }, |event| {
            match event {
                Event::Packet(info, bytes) => listing.packet(info, bytes),
                Event::Receiver(event) => assert!(Entry::of(&event, Duration::ZERO).is_some()),
                Event::Picture(showing) => {
                    pictures += 1;
                    assert!(listing.picture(&showing).to_string().is_ascii());
                }
            }
            Ok(())
        });
    assert_eq!(outcome.map_or(0, |(totals, _)| totals.pictures()), pictures);
    assert!(pictures <= file.len() as u64 / 24, "pictures from nowhere");
}

/// Short sessions as pcap, and as pcapng with other link types and with fragments.
pub fn seeds() -> Vec<Vec<u8>> {
    let ours = [Scheme::RescuHybrid, Scheme::Pet];
    let ours = ours.map(|scheme| Recording::new(scheme, Format::Qcif, Ptdd::new(2).unwrap(), 3));
    let mut files: Vec<_> =
        ours.iter().chain([&Recording::stock(Format::Qcif, 3)]).map(pcap).collect();
    let stock = files[2].clone();
    let packets = ip_packets(&stock);
    let cooked = [&[0; 14][..], &[8, 0]].concat();
    let cooked2 = [&[8, 0][..], &[0; 18]].concat();
    for (link, header) in [(0, &[2, 0, 0, 0][..]), (113, &cooked), (276, &cooked2)] {
        files.push(pcapng(link, packets.iter().map(|packet| [header, packet].concat())));
    }
    files.push(pcapng(101, packets.iter().flat_map(|packet| fragments(packet))));
    let seeds = |file: &Vec<u8>| [0, 1].map(|options| [&[options], &file[..]].concat());
    files.iter().flat_map(seeds).collect()
}

fn pcap(recording: &Recording) -> Vec<u8> {
    let path = scratch().join("seed.pcap");
    let mut wire = SimulatedWire::create(&path).unwrap();
    for (time, packet) in &recording.packets {
        wire.arrives(*time, packet).unwrap();
    }
    wire.finish().unwrap();
    fs::read(path).unwrap()
}

fn ip_packets(pcap: &[u8]) -> Vec<&[u8]> {
    let mut rest = &pcap[FILE_HEADER_BYTES..];
    let next = || {
        let header = rest.split_off(..RECORD_HEADER_BYTES)?;
        let length = u32::from_le_bytes(*header.last_chunk()?);
        rest.split_off(..length as usize)?.get(ETHERNET_BYTES..)
    };
    std::iter::from_fn(next).collect()
}

/// An IPv4 packet in two.
fn fragments(packet: &[u8]) -> [Vec<u8>; 2] {
    const MORE: u16 = 0x2000;
    let (header, payload) = packet.split_at(IP_BYTES);
    [(MORE, &payload[..16]), (2, &payload[16..])].map(|(offset, part)| {
        let mut fragment = [header, part].concat();
        fragment[2..4].copy_from_slice(&((IP_BYTES + part.len()) as u16).to_be_bytes());
        fragment[6..8].copy_from_slice(&offset.to_be_bytes());
        fragment
    })
}

fn pcapng(link: u32, frames: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let block = |kind: u32, fields: &[u32], data: &[u8]| {
        let length = (12 + 4 * fields.len() + data.len()).next_multiple_of(4);
        let words = [kind, length as u32].into_iter().chain(fields.iter().copied());
        let mut block: Vec<_> = words.flat_map(u32::to_le_bytes).collect();
        block.extend(data);
        block.resize(length - 4, 0);
        block.extend((length as u32).to_le_bytes());
        block
    };
    let section = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[]);
    // With the options for the unit of time and its offset.
    let interface = block(1, &[link, 0, 0x1_0009, 6, 0x8_000e, 0, 0, 0], &[]);
    let packets = (0..).zip(frames).flat_map(|(number, frame)| {
        let length = frame.len() as u32;
        match number {
            3 => block(3, &[length], &frame),
            _ => block(6, &[0, 0, 20_000 * number, length, length], &frame),
        }
    });
    [section, interface, packets.collect()].concat()
}
