//! The header that starts every packet of a group.

use crate::plan::{ByKind, Kind};
use crate::rtp::Malformed;

/// The packet's index, the packet count, and two fields for each section.
pub(crate) const HEADER_BYTES: usize = 16;

/// The most packets in a group.
pub(super) const MAX_PACKETS: usize = 8192;

/// The most bytes in all the stripes of a group.
pub(super) const MAX_GROUP_BYTES: usize = 2 << 20;

/// How one kind of picture is spread over the packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Section {
    /// How many stripes restore it. The first so many are the section itself.
    pub needed: usize,
    /// The bytes of a stripe: even, and 0 for a section without pictures.
    pub width: usize,
}

/// What all packets of a group agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub packets: usize,
    pub sections: ByKind<Section>,
}

impl Layout {
    /// The bytes of one packet's stripes together.
    pub fn width(&self) -> usize {
        self.sections.0.iter().map(|section| section.width).sum()
    }

    /// The stripe of one section, among all the `stripes` of a packet.
    pub fn stripe<'a>(&self, kind: Kind, stripes: &'a [u8]) -> &'a [u8] {
        let start = self.sections.0[..kind as usize].iter().map(|section| section.width).sum();
        &stripes[start..][..self.sections[kind].width]
    }

    pub fn header(&self, index: usize) -> Vec<u8> {
        let sections = self.sections.0.iter().flat_map(|section| [section.needed, section.width]);
        let fields = [index, self.packets].into_iter().chain(sections);
        fields.flat_map(|field| (field as u16).to_be_bytes()).collect()
    }

    /// A payload's layout, index and stripes.
    pub fn parse(payload: &[u8]) -> Result<(Self, usize, &[u8]), Malformed> {
        let (header, stripes) =
            payload.split_first_chunk::<HEADER_BYTES>().ok_or(Malformed::Truncated)?;
        let field = |place: usize| {
            usize::from(u16::from_be_bytes([header[2 * place], header[2 * place + 1]]))
        };
        let section = |kind| Section {
            needed: field(2 + 2 * kind as usize),
            width: field(3 + 2 * kind as usize),
        };
        let (index, layout) =
            (field(0), Self { packets: field(1), sections: ByKind::from_fn(section) });
        let is_legal = |section: &Section| {
            (1..=layout.packets).contains(&section.needed) && section.width.is_multiple_of(2)
        };
        let legal = index < layout.packets
            && layout.packets <= MAX_PACKETS
            && layout.sections.0.iter().all(is_legal)
            && layout.width() == stripes.len()
            && layout.packets * stripes.len() <= MAX_GROUP_BYTES;
        legal.then_some((layout, index, stripes)).ok_or(Malformed::Illegal)
    }
}
