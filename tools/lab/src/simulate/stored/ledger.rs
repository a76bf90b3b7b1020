//! Fills in the rows of a stored stream, all but the measures of quality.

use std::time::Duration;

use anyhow::{Context, Result};
use rescu::mpeg::Group;
use rescu::{PacketInfo, PacketKind, Playable, ReceiverStats, SentGroup, Transmit};

use crate::simulate::chronicle::picture_of;
use crate::simulate::frame::{Frame, PictureKind, milliseconds, separate_redundancy};

#[derive(Default)]
pub(super) struct Ledger {
    /// In display order.
    pub frames: Vec<Frame>,
    /// How long they play.
    pub length: Duration,
    /// The rows of the pictures that were sent, in coding order.
    coded: Vec<usize>,
    reordering_delay: Duration,
    /// The row of the last picture of which a packet has left.
    current: usize,
    is_priority_encoded: bool,
}

impl Ledger {
    pub fn add_group(&mut self, group: &Group, sent: &SentGroup) {
        let first = self.frames.len();
        let mut reference_time = Duration::ZERO;
        for (picture, sent) in group.pictures().iter().zip(&sent.pictures) {
            let unknown = f64::NAN;
            self.frames.push(Frame {
                frozen: true,
                delay_ms: unknown,
                psnr_y: unknown,
                psnr_cb: unknown,
                psnr_cr: unknown,
                psnr_y_sent: unknown,
                mse_y: unknown,
                ..Frame::new(self.length + picture.time, sent)
            });
            if sent.coded {
                self.coded.push(first + picture.place);
                reference_time = reference_time.max(picture.time);
                self.reordering_delay = self.reordering_delay.max(reference_time - picture.time);
            }
        }
        self.frames[first..].sort_by_key(|frame| frame.index);
        self.length += group.duration();
    }

    pub fn sent(&mut self, packet: &Transmit, is_lost: bool) {
        self.current = packet.origin.map_or(self.current, |(picture, _)| picture.get() as usize);
        self.is_priority_encoded |= packet.kind == PacketKind::Priority;
        self.frames[self.current].count_sent(packet, is_lost);
    }

    /// Gives the row of a datagram's picture what it has added to the receiver's totals.
    pub fn arrived(&mut self, datagram: &[u8], before: ReceiverStats, after: ReceiverStats) {
        let newest = self.frames.len() as u64 - 1;
        if let Some(row) = PacketInfo::read(datagram).and_then(|info| picture_of(info, newest)) {
            let (frame, late) = (&mut self.frames[row as usize], after.too_late - before.too_late);
            frame.repaired_in_time += after.repaired_in_time - before.repaired_in_time;
            (frame.too_late, frame.packets_late) =
                (frame.too_late + late, frame.packets_late + late);
        }
    }

    pub fn fed_back(&mut self, datagram: &[u8]) {
        self.frames[self.current].count_feedback(datagram);
    }

    pub fn passed_on(&mut self, now: Duration, picture: &Playable) -> Result<()> {
        let frame = self.frames.get_mut(picture.number.get() as usize);
        let frame = frame.context("the receiver has lost count of the pictures")?;
        (frame.frozen, frame.delay_ms) =
            (false, (milliseconds(now) - 1000.0 * frame.time).max(0.0));
        Ok(())
    }

    pub fn reordering_delay_ms(&self) -> f64 {
        milliseconds(self.reordering_delay)
    }

    pub fn close(mut self) -> Vec<Frame> {
        if self.is_priority_encoded {
            separate_redundancy(&mut self.frames);
        }
        self.blame();
        // A picture that was left out is as it should be if the one that stands in for it is.
        let mut is_exact = true;
        for frame in &mut self.frames {
            is_exact = if frame.kind == PictureKind::Dropped { is_exact } else { !frame.frozen };
            frame.exact = is_exact;
        }
        self.frames
    }

    /// Charges each picture that could not be played to the earliest of its ancestors that was lost.
    fn blame(&mut self) {
        let mut culprits = vec![None; self.frames.len()];
        let mut last_reference = None;
        for &row in &self.coded {
            let Frame { kind, reference, frozen, .. } = self.frames[row];
            let later = last_reference.filter(|_| kind == PictureKind::NonPeriodic);
            let mut parents = reference.map(|number| number as usize).into_iter().chain(later);
            if frozen {
                let culprit = parents.find_map(|parent| culprits[parent]).unwrap_or(row);
                culprits[row] = Some(culprit);
                self.frames[culprit].damage_length += 1;
            }
            last_reference = later.or(Some(row));
        }
    }
}
