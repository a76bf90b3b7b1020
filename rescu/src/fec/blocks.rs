//! The receiver's side of parity: collects each picture's packets until the rest can be rebuilt.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::parity::{Parity, Shape, from_shard, to_shard};
use crate::rtp::{Malformed, Packet, Stream};
use crate::units::PictureNumber;

/// The most bytes held for all pictures together, and in one block's shards. Past it, the oldest
/// block goes.
const MAX_BYTES: usize = 4 << 20;
/// What holding a packet is taken to cost beside its payload.
const ENTRY_BYTES: usize = 64;
/// The same for a block, whose two maps each take a node from their first entry.
const BLOCK_BYTES: usize = 1024;

/// The FEC blocks of the pictures that can still use a packet.
#[derive(Default)]
pub(crate) struct Blocks {
    blocks: BTreeMap<PictureNumber, Block>,
    bytes: usize,
    /// The latest [`Block::shift`] of the non-periodic and the periodic stream.
    shifts: [u16; 2],
}

#[derive(Default)]
struct Block {
    periodic: bool,
    /// What a relay has added to the sequence numbers, which it cannot do inside the parity.
    shift: u16,
    /// The sequence number of the picture's last packet.
    marked: Option<u16>,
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
        let periodic = packet.tag.is_some_and(|tag| tag.periodic);
        let block = self.blocks.entry(picture).or_insert_with(|| {
            self.bytes += BLOCK_BYTES;
            Block { periodic, bytes: BLOCK_BYTES, ..Block::default() }
        });
        let before = block.bytes;
        let restored = block.add(packet, parity, &mut self.shifts[usize::from(periodic)]);
        self.bytes += block.bytes - before;
        while self.bytes > MAX_BYTES
            && let Some((_, oldest)) = self.blocks.pop_first()
        {
            self.bytes -= oldest.bytes;
        }
        restored
    }

    /// Says what a relay adds to the sequence numbers of the periodic stream.
    pub fn set_periodic_shift(&mut self, shift: u16) {
        self.shifts[1] = shift;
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
    /// A repeat is ignored, whatever it holds.
    fn add(
        &mut self,
        packet: &Packet,
        parity: Option<Parity<'_>>,
        shift: &mut u16,
    ) -> Result<Vec<Packet>, Malformed> {
        fn keep<K: Ord>(entry: Entry<'_, K, Vec<u8>>, data: &[u8]) -> usize {
            match entry {
                Entry::Vacant(place) => ENTRY_BYTES + place.insert(data.to_vec()).len(),
                Entry::Occupied(_) => 0,
            }
        }
        if self.finished {
            return Ok(Vec::new());
        }
        self.bytes += match parity {
            Some(Parity { shape, index, shard }) => {
                if (shape.sources + shape.parity) * shape.shard_bytes > MAX_BYTES {
                    return Err(Malformed::Excess);
                }
                if *self.shape.get_or_insert(shape) != shape {
                    return Err(Malformed::Inconsistent);
                }
                keep(self.parity.entry(index), shard)
            }
            None => {
                self.marked = self.marked.or(packet.marker.then_some(packet.sequence));
                keep(self.sources.entry(packet.sequence), &packet.payload)
            }
        };
        if let Some((shape, last)) = self.shape.zip(self.marked) {
            *shift = last.wrapping_sub(shape.first_sequence).wrapping_sub(shape.sources as u16 - 1);
        }
        self.shift = *shift;
        self.restore(packet)
    }

    /// The block's sequence numbers, in order.
    fn sequences(&self) -> impl DoubleEndedIterator<Item = u16> + use<> {
        let (first, count) = self
            .shape
            .map_or((0, 0), |shape| (shape.first_sequence.wrapping_add(self.shift), shape.sources));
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
        // A packet outside the block shows that the shift is not known yet.
        if self.missing().count() + self.sources.len() != shape.sources {
            return Ok(Vec::new());
        }
        self.finished = true;
        let parity = std::mem::take(&mut self.parity);
        if self.missing().next().is_none() {
            return Ok(Vec::new());
        }
        let sources = self.sequences().enumerate().filter_map(|(place, sequence)| {
            Some((place, to_shard(self.sources.get(&sequence)?, shape.shard_bytes)?))
        });
        let restored = reed_solomon_simd::decode(shape.sources, shape.parity, sources, parity)
            .map_err(|_| Malformed::Inconsistent)?;
        let mut restored: Vec<_> = restored.into_iter().collect();
        restored.sort_unstable_by_key(|(place, _)| *place);
        let packet = |(place, shard): (usize, Vec<u8>)| {
            let sequence = shape.first_sequence.wrapping_add(self.shift).wrapping_add(place as u16);
            let payload = from_shard(&shard).ok_or(Malformed::Inconsistent)?.to_vec();
            let marker = place + 1 == shape.sources;
            Ok(any.sibling(Stream::of_picture(self.periodic), sequence, marker, payload))
        };
        restored.into_iter().map(packet).collect()
    }
}
