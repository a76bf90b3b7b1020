//! What `inspect` says of a capture.

use std::collections::VecDeque;
use std::fmt;

use rescu::{PacketInfo, PacketKind};
use serde::Serialize;

use crate::live::Showing;

/// The most pictures whose packets are being counted.
const MAX_PENDING: usize = 1024;

/// One picture, with the packets that had arrived for it when it was shown.
#[derive(Debug, Default, Serialize)]
pub struct Row {
    index: u64,
    timestamp: u32,
    /// A stock sender says neither the kind nor the reference.
    kind: Option<&'static str>,
    reference: Option<u64>,
    packets: u64,
    bytes: usize,
    parity: u64,
    resent: u64,
    concealed: usize,
    damaged: usize,
}

impl Row {
    /// The line above the rows.
    pub const HEADING: &str = "picture   timestamp  kind          reference  packets    bytes  parity  resent  concealed  damaged";
}

impl fmt::Display for Row {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reference = self.reference.map(|number| number.to_string());
        write!(
            out,
            "{:7}  {:10}  {:12}  {:>9}  {:7}  {:7}  {:6}  {:6}  {:9}  {:7}",
            self.index,
            self.timestamp,
            self.kind.unwrap_or("-"),
            reference.as_deref().unwrap_or("-"),
            self.packets,
            self.bytes,
            self.parity,
            self.resent,
            self.concealed,
            self.damaged
        )
    }
}

/// Makes rows from the events of a capture.
#[derive(Default)]
pub struct Listing {
    /// The pictures that packets have come for, newest first, each with what its first packet said.
    pending: VecDeque<(PacketInfo, Row)>,
    picture_times: u64,
}

impl Listing {
    /// Counts a packet of `bytes`.
    pub fn packet(&mut self, info: &PacketInfo, bytes: usize) {
        let Some(timestamp) = info.timestamp else {
            return;
        };
        let place = self.place_of(timestamp).unwrap_or_else(|| {
            self.pending.truncate(MAX_PENDING - 1);
            self.pending.push_front((*info, Row::default()));
            0
        });
        let (_, row) = &mut self.pending[place];
        row.bytes += bytes;
        match info.kind {
            PacketKind::Parity => row.parity += 1,
            PacketKind::Retransmission => row.resent += 1,
            _ => row.packets += 1,
        }
    }

    /// The row of a picture that is being shown.
    pub fn picture(&mut self, showing: &Showing) -> Row {
        self.picture_times += showing.repeats_before + 1;
        let index = showing.place().unwrap_or(self.picture_times - 1);
        let place = self.place_of(showing.timestamp);
        let (info, counts) = place.and_then(|place| self.pending.remove(place)).unzip();
        let info = info.filter(|info| info.picture.is_some());
        let distance = info.and_then(|info| Some(info.picture?.wrapping_sub(info.reference?)));
        Row {
            index,
            timestamp: showing.timestamp,
            kind: info.map(|info| match (info.intra, info.periodic) {
                (true, _) => "intra",
                (false, true) => "periodic",
                (false, false) => "non-periodic",
            }),
            reference: distance.and_then(|distance| index.checked_sub(distance.into())),
            concealed: showing.concealed,
            damaged: showing.damaged,
            ..counts.unwrap_or_default()
        }
    }

    fn place_of(&self, timestamp: u32) -> Option<usize> {
        let is_it = |(info, _): &(PacketInfo, Row)| info.timestamp == Some(timestamp);
        self.pending.iter().position(is_it)
    }
}
