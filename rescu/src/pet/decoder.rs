//! The receiver's side: collects each group's packets, and restores a section once it has enough.

use std::collections::{BTreeMap, VecDeque};

use super::layout::{Layout, Section};
use crate::plan::Kind;
use crate::rtp::Malformed;

/// How many groups are collected at once. A sender has one in flight, and reordering mixes it
/// with its neighbours.
const GROUPS: usize = 4;

/// Restores messages from the packets of the latest groups.
#[derive(Default)]
pub(crate) struct Decoder {
    /// The group heard of first is in front.
    groups: VecDeque<Collected>,
}

struct Collected {
    name: u64,
    layout: Layout,
    /// The stripes of each packet, by its index.
    packets: BTreeMap<usize, Vec<u8>>,
}

impl Decoder {
    /// Takes a payload of the group `name`, and returns the messages that it restores. Each
    /// message comes once, the most important first.
    pub fn add(&mut self, name: u64, payload: &[u8]) -> Result<Vec<Vec<u8>>, Malformed> {
        let (layout, index, stripes) = Layout::parse(payload)?;
        let place = self.groups.iter().position(|group| group.name == name).unwrap_or_else(|| {
            if self.groups.len() == GROUPS {
                self.groups.pop_front();
            }
            self.groups.push_back(Collected { name, layout, packets: BTreeMap::new() });
            self.groups.len() - 1
        });
        let group = &mut self.groups[place];
        if group.layout != layout {
            return Err(Malformed::Inconsistent);
        }
        let mut messages = Vec::new();
        if group.packets.insert(index, stripes.to_vec()).is_none() {
            for kind in Kind::ALL {
                let Section { needed, width } = layout.sections[kind];
                if needed == group.packets.len() && width > 0 {
                    split(&group.restore(kind)?, &mut messages)?;
                }
            }
        }
        Ok(messages)
    }
}

impl Collected {
    fn restore(&self, kind: Kind) -> Result<Vec<u8>, Malformed> {
        let needed = self.layout.sections[kind].needed;
        let stripe = |(&index, stripes)| (index, self.layout.stripe(kind, Vec::as_slice(stripes)));
        let mut stripes: BTreeMap<_, _> = self.packets.range(..needed).map(stripe).collect();
        let restored;
        if stripes.len() < needed {
            let parity = self
                .packets
                .range(needed..)
                .map(stripe)
                .map(|(index, stripe)| (index - needed, stripe));
            restored = reed_solomon_simd::decode(
                needed,
                self.layout.packets - needed,
                stripes.clone(),
                parity,
            )
            .map_err(|_| Malformed::Inconsistent)?;
            stripes.extend(restored.iter().map(|(&index, stripe)| (index, stripe.as_slice())));
        }
        Ok(stripes.into_values().flatten().copied().collect())
    }
}

/// Takes a section apart. A length of 0 starts its padding.
fn split(mut section: &[u8], messages: &mut Vec<Vec<u8>>) -> Result<(), Malformed> {
    while let Some((&length, rest)) =
        section.split_first_chunk().filter(|(length, _)| **length != [0, 0])
    {
        let (message, rest) =
            rest.split_at_checked(u16::from_be_bytes(length).into()).ok_or(Malformed::Truncated)?;
        messages.push(message.to_vec());
        section = rest;
    }
    Ok(())
}
