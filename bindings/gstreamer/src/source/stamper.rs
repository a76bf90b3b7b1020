//! Turns the pictures of a session into buffers on the pipeline's clock.

use std::time::Duration;

use anyhow::Result;
use gst::{BufferFlags, ClockTime};
use gst_video::VideoInfo;
use rescu::{FrameRate, Size};
use rescu_net::live::Showing;

use crate::video::{self, clock_time};

/// A new frame rate is announced once it has held for this many pictures, since a measured one
/// wavers.
const STEADY: u32 = 15;

/// A picture that waits until the repeats before it are out.
struct Next {
    buffer: gst::Buffer,
    /// If it has other caps than the one before.
    caps: Option<gst::Caps>,
    repeats: u64,
}

#[derive(Default)]
pub struct Stamper {
    playout_delay: Duration,
    format: Option<(Size, FrameRate, VideoInfo)>,
    /// For how many pictures the rate has been another.
    unsteady: u32,
    last: Option<gst::Buffer>,
    next: Option<Next>,
}

impl Stamper {
    pub fn new(playout_delay: Duration) -> Self {
        Self { playout_delay, ..Self::default() }
    }

    pub fn interval(&self) -> Duration {
        self.format.as_ref().map_or(FrameRate::H261, |&(_, rate, _)| rate).interval()
    }

    /// From a picture's timestamp, which is when its first packet could have come, to its display.
    pub fn delay(&self) -> Duration {
        self.playout_delay + self.interval()
    }

    /// Forgets the pictures before a flush or a pause.
    pub fn interrupt(&mut self) {
        (self.format, self.last, self.next) = (None, None, None);
    }

    /// Takes a picture that is to be shown at the running time `due`.
    pub fn add(&mut self, showing: &Showing, due: ClockTime) -> Result<()> {
        let (size, rate) = (showing.picture.size(), showing.frame_rate);
        let is_same_rate = self.format.as_ref().is_some_and(|&(_, known, _)| known == rate);
        self.unsteady = if is_same_rate { 0 } else { self.unsteady + 1 };
        let known =
            self.format.take().filter(|&(known, ..)| known == size && self.unsteady < STEADY);
        let is_new = known.is_none();
        let (_, _, info) = &*self.format.insert(match known {
            Some(format) => format,
            None => (size, rate, video::info(size, Some(rate), None)?),
        });
        let caps = is_new.then(|| info.to_caps()).transpose()?;
        let mut buffer = video::to_buffer(&showing.picture, info)?;

        let repeats = if self.last.is_some() { showing.repeats_before } else { 0 };
        let earliest = self.last_time().map(|last| last + ClockTime::USECOND * (repeats + 1));
        let marks = buffer.make_mut();
        marks.set_pts(earliest.max(Some(due.saturating_sub(clock_time(self.delay())))));
        marks.set_duration(clock_time(self.interval()));
        marks.set_offset(showing.place().unwrap_or(gst::ffi::GST_BUFFER_OFFSET_NONE));
        if showing.damaged > 0 {
            marks.set_flags(BufferFlags::CORRUPTED);
        }
        if self.last.is_none() {
            marks.set_flags(BufferFlags::DISCONT);
        }
        self.next = Some(Next { buffer, caps, repeats });
        Ok(())
    }

    fn last_time(&self) -> Option<ClockTime> {
        self.last.as_ref()?.pts()
    }

    /// The next buffer, with the caps to send before it if they change.
    pub fn take(&mut self) -> Option<(gst::Buffer, Option<gst::Caps>)> {
        let last_time = self.last_time();
        let (buffer, caps) = match (self.next.as_mut()?, &self.last) {
            (Next { buffer, repeats: repeats @ 1.., .. }, Some(last)) => {
                let step = (buffer.pts()? - last_time?) / (*repeats + 1);
                *repeats -= 1;
                let mut repeat = last.copy();
                let marks = repeat.make_mut();
                marks.set_pts(last_time? + step);
                marks.set_offset(gst::ffi::GST_BUFFER_OFFSET_NONE);
                marks.unset_flags(BufferFlags::DISCONT);
                marks.set_flags(BufferFlags::DROPPABLE);
                (repeat, None)
            }
            _ => self.next.take().map(|next| (next.buffer, next.caps))?,
        };
        self.last = Some(buffer.clone());
        Some((buffer, caps))
    }
}
