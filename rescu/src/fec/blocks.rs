//! The receiver's side of parity: collects each picture's packets until the rest can be rebuilt.

use std::collections::BTreeMap;

use super::parity::{Parity, Shape, from_shard, to_shard};
use crate::rtp::{Malformed, Packet, Stream};
use crate::units::PictureNumber;

/// The most bytes held for all pictures together, and in one block's shards. Past it, the oldest
/// block goes.
const MAX_BYTES: usize = 4 << 20;
/// What holding a packet is taken to cost beside its payload.
const ENTRY_BYTES: usize = 64;

/// The FEC blocks of the pictures that can still use a packet.
#[derive(Default)]
pub(crate) struct Blocks {
    blocks: BTreeMap<PictureNumber, Block>,
    bytes: usize,
}

#[derive(Default)]
struct Block {
    periodic: bool,
    shape: Option<Shape>,
    /// Payloads by sequence number.
    sources: BTreeMap<u16, Vec<u8>>,
    /// Shards by index. Emptied once they have been used.
    parity: BTreeMap<usize, Vec<u8>>,
    finished: bool,
    bytes: usize,
}

impl Blocks {
    /// Takes a media or parity packet of `picture`, and returns the packets that it restores.
    pub fn add(
        &mut self,
        picture: PictureNumber,
        packet: &Packet,
    ) -> Result<Vec<Packet>, Malformed> {
        let parity = (packet.stream == Stream::Parity).then(|| Parity::parse(&packet.payload));
        let parity = parity.transpose()?;
        let block = self.blocks.entry(picture).or_default();
        block.periodic = packet.tag.is_some_and(|tag| tag.periodic);
        if block.finished {
            return Ok(Vec::new());
        }
        let replaced = match parity {
            Some(Parity { shape, index, shard }) => {
                let too_large = (shape.sources + shape.parity) * shape.shard_bytes > MAX_BYTES;
                if too_large || *block.shape.get_or_insert(shape) != shape {
                    return Err(Malformed);
                }
                block.parity.insert(index, shard.to_vec())
            }
            None => block.sources.insert(packet.sequence, packet.payload.clone()),
        };
        if replaced.is_none() {
            block.bytes += ENTRY_BYTES + packet.payload.len();
            self.bytes += ENTRY_BYTES + packet.payload.len();
        }
        let restored = block.restore(packet);
        while self.bytes > MAX_BYTES
            && let Some((_, oldest)) = self.blocks.pop_first()
        {
            self.bytes -= oldest.bytes;
        }
        restored
    }

    /// Forgets the pictures for which `useful`, given the number and whether it is periodic, fails.
    pub fn retain(&mut self, mut useful: impl FnMut(PictureNumber, bool) -> bool) {
        self.blocks.retain(|&picture, block| useful(picture, block.periodic));
        self.bytes = self.blocks.values().map(|block| block.bytes).sum();
    }

    /// Missing periodic packets that need no request: the parity already here will restore them
    /// once the other missing packets of their picture arrive.
    pub fn covered(&self) -> Vec<u16> {
        let periodic = self.blocks.values().filter(|block| block.periodic);
        periodic.flat_map(|block| block.missing().rev().take(block.parity.len())).collect()
    }
}

impl Block {
    /// The block's sequence numbers, in order.
    fn sequences(&self) -> impl DoubleEndedIterator<Item = u16> + use<> {
        let (first, count) =
            self.shape.map_or((0, 0), |shape| (shape.first_sequence, shape.sources));
        (0..count as u16).map(move |place| first.wrapping_add(place))
    }

    fn missing(&self) -> impl DoubleEndedIterator<Item = u16> {
        self.sequences().filter(|sequence| !self.sources.contains_key(sequence))
    }

    /// Rebuilds the missing packets if enough others are here. `any` is a packet of the picture.
    fn restore(&mut self, any: &Packet) -> Result<Vec<Packet>, Malformed> {
        let enough = |shape: &Shape| self.sources.len() + self.parity.len() >= shape.sources;
        let Some(shape) = self.shape.filter(enough) else {
            return Ok(Vec::new());
        };
        self.finished = true;
        let parity = std::mem::take(&mut self.parity);
        if self.missing().next().is_none() {
            return Ok(Vec::new());
        }
        let sources = self.sequences().enumerate().filter_map(|(place, sequence)| {
            Some((place, to_shard(self.sources.get(&sequence)?, shape.shard_bytes)?))
        });
        let restored = reed_solomon_simd::decode(shape.sources, shape.parity, sources, parity)
            .map_err(|_| Malformed)?;
        let mut restored: Vec<_> = restored.into_iter().collect();
        restored.sort_unstable_by_key(|(place, _)| *place);
        let packet = |(place, shard): (usize, Vec<u8>)| {
            let sequence = shape.first_sequence.wrapping_add(place as u16);
            let payload = from_shard(&shard).ok_or(Malformed)?.to_vec();
            let marker = place + 1 == shape.sources;
            Ok(any.sibling(Stream::of_picture(self.periodic), sequence, marker, payload))
        };
        restored.into_iter().map(packet).collect()
    }
}
