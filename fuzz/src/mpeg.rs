//! The MPEG splitter, and the Sender and Receiver with what it gives.
//!
//! An input is a byte of options, changes to the packets after their length, and the stream.

use std::time::Duration;

use rescu::mpeg::{Group, Splitter};
use rescu::{Receiver, ReceiverConfig, Scheme, Sender, StoredConfig};

use crate::script::Script;

const LATER: Duration = Duration::from_secs(1_000_000);

/// Checks one input.
pub fn run(input: &[u8]) {
    let mut script = Script(input);
    let (options, changes) = (script.byte(), script.bytes());
    let groups: Vec<_> = Splitter::new(script.0).map_while(Result::ok).collect();
    if groups.is_empty() {
        return;
    }
    for group in &groups {
        let mut places: Vec<_> = group.pictures().iter().map(|it| (it.time, it.place)).collect();
        places.sort_unstable();
        assert!(places.iter().map(|(_, place)| *place).eq(0..group.pattern().length()));
        assert!(places.iter().all(|(time, _)| *time < group.duration()));
    }
    let stream = joined(&groups);
    let again: Vec<_> = Splitter::new(&stream[..]).map_while(Result::ok).collect();
    // Only a last picture that lacks rows may now pass for one that is cut off.
    let count = |groups: &[Group]| groups.iter().map(|it| it.pictures().len()).sum::<usize>();
    assert!(count(&groups) - count(&again) <= 1);

    let scheme = [Scheme::None, Scheme::Fec, Scheme::Pet, Scheme::Armor][usize::from(options & 3)];
    let config = StoredConfig::new(scheme).with_packet_size(274 + usize::from(options >> 2));
    let mut sender = Sender::stored(config).unwrap();
    let (mut now, mut sent) = (Duration::ZERO, Vec::<u8>::new());
    for group in &groups {
        let pictures = sender.handle_group(now, group).unwrap().pictures;
        let kept = group.pictures().iter().zip(pictures).filter(|(_, sent)| sent.coded);
        kept.for_each(|(picture, _)| sent.extend(&picture.data));
        now += group.duration();
    }
    assert!(scheme == Scheme::Armor || sent == stream);
    let mut packets: Vec<_> =
        std::iter::from_fn(|| Some(sender.poll_transmit(LATER)?.data)).collect();
    assert!(receive(&packets) == sent);

    for change in changes.chunks_exact(3) {
        let place = usize::from(change[0]) % packets.len();
        match packets[place].get_mut(usize::from(change[1])) {
            Some(byte) => *byte ^= change[2],
            None => packets[place].truncate(change[2].into()),
        }
    }
    receive(&packets);
}

fn joined(groups: &[Group]) -> Vec<u8> {
    groups.iter().flat_map(Group::pictures).flat_map(|it| it.data.iter().copied()).collect()
}

fn receive(packets: &[Vec<u8>]) -> Vec<u8> {
    let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
    let mut played = Vec::new();
    for (packet, now) in packets.iter().zip((0..).map(Duration::from_millis)) {
        receiver.handle_packet(now, packet);
        receiver.poll_feedback(now);
        played.extend(std::iter::from_fn(|| receiver.poll_playable(now)));
    }
    played.extend(std::iter::from_fn(|| receiver.poll_playable(LATER)));
    played.into_iter().flat_map(|picture| picture.data).collect()
}

/// MPEG-2 with short slices, the same without its extensions, and with fields and a matrix.
pub fn seeds() -> Vec<Vec<u8>> {
    let stream = include_bytes!("../../testdata/open-gops.m2v");
    let starts = (0..stream.len()).filter(|&at| stream[at..].starts_with(&[0, 0, 1]));
    let starts: Vec<_> = starts.chain([stream.len()]).collect();
    let units = starts.windows(2).map(|ends| &stream[ends[0]..ends[1].min(ends[0] + 12)]);
    let units: Vec<_> = units.filter(|unit| !(1..9).contains(&unit[3])).collect();
    let mpeg1: Vec<_> = units.iter().copied().filter(|unit| unit[3] != 0xb5).collect();
    let field = [&[0, 0, 1, 0, 0, 0x0f, 0xff, 0xf8][..], &[0, 0, 1, 0xb5, 0x8f, 0xff, 0xf1, 0, 0]];
    let matrix = [&[0, 0, 1, 0xb5, 0x34][..], &[0x80; 64]].concat();
    let field = [&field.concat()[..], &matrix, &[0, 0, 1, 5], &[0x55; 400]].concat();
    let fields = [units[..2].concat(), field.repeat(4), vec![0, 0, 1, 0xb7]].concat();
    let streams = [units.concat(), mpeg1.concat(), fields];
    let seed = |options| streams.clone().map(|it| [&[options, 3, 1, 20, 1], &it[..]].concat());
    (0..4).flat_map(seed).collect()
}
