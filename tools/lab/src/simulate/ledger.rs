//! Fills in the rows as pictures are sent and shown.

use std::collections::VecDeque;
use std::time::Duration;

use rescu::{PacketKind, Picture, ReceiverStats, SentPicture, Shown, Transmit};
use rescu_media::metrics::{Planes, PsnrSummary, differences};
use rescu_media::video::Area;

use super::View;
use super::blame::Blame;
use super::frame::{Frame, milliseconds, separate_redundancy};

/// A picture between capture and display.
pub(super) struct Pending {
    pub index: u64,
    pub display: Duration,
    pub source: Picture,
    pub reconstruction: Picture,
}

pub(super) struct Ledger {
    pub frames: Vec<Frame>,
    pub pending: VecDeque<Pending>,
    /// The receiver's totals that the rows already hold.
    counted: ReceiverStats,
    pub psnr: PsnrSummary,
    /// The part of each picture that is measured.
    area: Area,
    blame: Blame,
    /// Whether the packets mix pictures and redundancy.
    is_priority_encoded: bool,
}

impl Ledger {
    pub fn new(area: Area) -> Self {
        Self {
            frames: Vec::new(),
            pending: VecDeque::new(),
            counted: ReceiverStats::default(),
            psnr: PsnrSummary::default(),
            area,
            blame: Blame::default(),
            is_priority_encoded: false,
        }
    }

    /// Starts the row of a picture that was captured and coded `now`.
    pub fn captured(&mut self, now: Duration, sent: &SentPicture, pending: Pending) {
        let delay_ms = milliseconds(pending.display - now);
        self.frames.push(Frame { delay_ms, ..Frame::new(now, sent) });
        self.pending.push_back(pending);
    }

    /// Counts one of the sender's packets, which arrives at `arrival` or never.
    pub fn sent(&mut self, packet: &Transmit, arrival: Option<Duration>) {
        let own = packet.origin.map(|(picture, _)| picture.get() as usize);
        let row = own.unwrap_or(self.frames.len() - 1);
        let frame = &mut self.frames[row];
        frame.count_sent(packet, arrival.is_none());
        self.is_priority_encoded |= packet.kind == PacketKind::Priority;
        if own.is_some() {
            let pending = self.pending.iter().rfind(|p| p.index == frame.index);
            frame.packets_late += u64::from(arrival > pending.map(|picture| picture.display));
        }
    }

    /// Counts one of the receiver's packets.
    pub fn fed_back(&mut self, datagram: &[u8]) {
        if let Some(frame) = self.frames.last_mut() {
            frame.count_feedback(datagram);
        }
    }

    /// Takes out the oldest picture on its way, if its display time has come.
    pub fn take_due(&mut self, now: Duration) -> Option<Pending> {
        self.pending.front().filter(|first| first.display <= now)?;
        self.pending.pop_front()
    }

    /// Measures what was shown for `picture`.
    pub fn shown<'a>(&mut self, picture: &'a Pending, shown: &Shown<'a>) -> View<'a> {
        let damaged = differences(shown.unfiltered_picture(), &picture.reconstruction);
        let [source, sent, seen] = [&picture.source, &picture.reconstruction, shown.picture()]
            .map(|picture| Planes::from(picture).within(self.area));
        let frame = &mut self.frames[picture.index as usize];
        let sent = (shown.picture() != &picture.reconstruction).then_some(sent);
        self.psnr.add(&frame.measure(source, seen, sent));
        frame.frozen = shown.number().is_none();
        frame.exact = damaged.is_empty();
        frame.concealed_macroblocks = shown.concealed_region().len() as u64;
        frame.damaged_macroblocks = damaged.len() as u64;
        self.blame.add(&mut self.frames, picture.index, shown);
        View {
            index: picture.index,
            time: picture.display,
            source: &picture.source,
            shown: shown.picture(),
            damaged,
            concealed: shown.concealed_region(),
            cascade: shown.cascade(),
        }
    }

    /// Counts as parity what priority-encoded groups hold beyond their pictures.
    pub fn separate_redundancy(&mut self) {
        if self.is_priority_encoded {
            separate_redundancy(&mut self.frames);
        }
    }

    /// Puts the repairs since the last call in the row of picture `index`.
    pub fn repaired(&mut self, index: usize, totals: ReceiverStats) {
        let frame = &mut self.frames[index];
        frame.repaired_in_time += totals.repaired_in_time - self.counted.repaired_in_time;
        frame.repaired_late += totals.repaired_late - self.counted.repaired_late;
        frame.too_late += totals.too_late - self.counted.too_late;
        self.counted = totals;
    }
}
