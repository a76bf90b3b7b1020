//! The sender's side: the packets that parity covers.

use std::collections::VecDeque;

use super::field::add_multiple;
use super::payload::{Header, MAX_PARITY, MAX_WINDOW, to_symbol};
use crate::rtp::{Packet, Reference, Stream};

/// The symbols of the latest periodic pictures, oldest first.
#[derive(Default)]
pub(crate) struct Window {
    pictures: VecDeque<Vec<Vec<u8>>>,
}

impl Window {
    /// Takes the packets of each picture in turn, and makes `count` parity packets over them and up
    /// to `depth` periodic pictures before. The caller numbers them.
    ///
    /// `None` if the picture is too large for a window. It then needs no help from others either.
    pub fn protect(&mut self, media: &[Packet], count: usize, depth: usize) -> Option<Vec<Packet>> {
        let (first, tag) = media.first().and_then(|first| Some((first, first.tag?)))?;
        let is_too_long = |packet: &Packet| packet.payload.len() > i16::MAX as usize;
        if media.len() > MAX_WINDOW || media.iter().any(is_too_long) {
            // An earlier packet is named by its distance, so no periodic picture can be left out.
            self.pictures.retain(|_| !tag.periodic);
            return None;
        }
        // What was lost before an intra picture no longer matters.
        let depth = if tag.reference == Reference::None { 0 } else { depth };
        self.pictures.drain(..self.pictures.len().saturating_sub(depth));

        let own: Vec<_> = media.iter().map(|packet| to_symbol(packet, tag)).collect();
        let held = self.pictures.iter().map(Vec::len).sum::<usize>();
        let earlier = held.min(MAX_WINDOW - own.len());
        let parity = |index| {
            let header = Header {
                first: first.sequence,
                index,
                own: own.len() as u8,
                earlier: earlier as u8,
            };
            let symbols = self.pictures.iter().flatten().skip(held - earlier).chain(&own);
            let mut sum = Vec::new();
            for (symbol, coefficient) in symbols.zip(header.coefficients(tag.picture)) {
                add_multiple(&mut sum, coefficient, symbol);
            }
            first.sibling(Stream::Parity, 0, false, [&header.to_bytes()[..], &sum].concat())
        };
        let parity = (count <= MAX_PARITY).then(|| (0..count as u8).map(parity).collect());
        if tag.periodic {
            self.pictures.push_back(own);
        }
        parity
    }
}
