//! The parity packet's payload, and making it.

use crate::rtp::{Malformed, Packet, Stream};

/// The most parity packets that one picture can have.
pub(crate) const MAX_PARITY: usize = 255;
/// The most packets that one block can protect. Only a large H.263 picture in small packets has
/// more, and it goes without parity.
const MAX_SOURCES: usize = 2048;

const HEADER_BYTES: usize = 6;
const LENGTH_BYTES: usize = 2;
/// How much longer a parity payload can be than the longest payload that it protects.
pub(crate) const OVERHEAD_BYTES: usize = HEADER_BYTES + LENGTH_BYTES + 1;

/// What all parity packets of a picture agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    pub first_sequence: u16,
    pub sources: usize,
    pub parity: usize,
    pub shard_bytes: usize,
}

/// A parsed parity payload.
pub(super) struct Parity<'a> {
    pub shape: Shape,
    pub index: usize,
    pub shard: &'a [u8],
}

impl<'a> Parity<'a> {
    pub fn parse(payload: &'a [u8]) -> Result<Self, Malformed> {
        let (&[s0, s1, k0, k1, parity, index], shard) =
            payload.split_first_chunk().ok_or(Malformed::Truncated)?;
        let shape = Shape {
            first_sequence: u16::from_be_bytes([s0, s1]),
            sources: u16::from_be_bytes([k0, k1]).into(),
            parity: parity.into(),
            shard_bytes: shard.len(),
        };
        let legal = (1..=MAX_SOURCES).contains(&shape.sources)
            && index < parity
            && shard.len() > LENGTH_BYTES
            && shard.len() % 2 == 0;
        legal.then_some(Self { shape, index: index.into(), shard }).ok_or(Malformed::Illegal)
    }
}

/// A payload as a source shard: its length, itself, and zeros. `None` if it does not fit.
pub(super) fn to_shard(payload: &[u8], shard_bytes: usize) -> Option<Vec<u8>> {
    let mut shard = [&(payload.len() as u16).to_be_bytes(), payload].concat();
    (shard.len() <= shard_bytes).then(|| {
        shard.resize(shard_bytes, 0);
        shard
    })
}

/// The payload inside a source shard.
pub(super) fn from_shard(shard: &[u8]) -> Option<&[u8]> {
    let (length, rest) = shard.split_first_chunk()?;
    rest.get(..u16::from_be_bytes(*length).into())
}

/// `count` parity packets for all the packets of one picture. The caller numbers them.
pub(crate) fn protect(packets: &[Packet], count: usize) -> Vec<Packet> {
    let count = count.min(MAX_PARITY);
    let Some(longest) = packets
        .iter()
        .map(|packet| packet.payload.len())
        .max()
        .filter(|_| count > 0 && packets.len() <= MAX_SOURCES)
    else {
        return Vec::new();
    };
    let shard_bytes = (LENGTH_BYTES + longest).next_multiple_of(2);
    let shards = packets.iter().filter_map(|packet| to_shard(&packet.payload, shard_bytes));
    let parity = reed_solomon_simd::encode(packets.len(), count, shards)
        .expect("the counts and the even shard size are within the code's limits");

    let [s0, s1] = packets[0].sequence.to_be_bytes();
    let [k0, k1] = (packets.len() as u16).to_be_bytes();
    let packet = |(index, shard): (usize, Vec<u8>)| {
        let payload = [&[s0, s1, k0, k1, count as u8, index as u8], &shard[..]].concat();
        packets[0].sibling(Stream::Parity, 0, false, payload)
    };
    parity.into_iter().enumerate().map(packet).collect()
}
