//! Puts pictures on the source pad, after the caps and the segment that they need.

use anyhow::Result;
use gst::prelude::*;
use gst::{BufferFlags, ClockTime, FormattedSegment};
use gst_video::VideoInfo;
use rescu::{FrameRate, Size};

use super::stream::Timed;
use crate::video::{self, clock_time};

/// The size, the rate, and the shape of a sample.
type Format = (Size, Option<FrameRate>, Option<gst::Fraction>);

#[derive(Default)]
pub struct Outlet {
    /// The shape of a sample, if a container states it.
    pub shape: Option<gst::Fraction>,
    /// Events that must not go before the caps.
    held: Vec<gst::Event>,
    format: Option<(Format, VideoInfo)>,
    segment: FormattedSegment<ClockTime>,
    is_continuous: bool,
}

impl Outlet {
    pub fn has_caps(&self) -> bool {
        self.format.is_some()
    }

    /// Sends `event` before the next picture.
    pub fn hold(&mut self, event: gst::Event) {
        if event.type_() == gst::EventType::Segment {
            self.held.retain(|held| held.type_() != gst::EventType::Segment);
            self.held.insert(0, event);
        } else {
            self.held.push(event);
        }
    }

    /// Starts `segment`. Pictures outside it are left out.
    pub fn begin(&mut self, segment: FormattedSegment<ClockTime>, seqnum: gst::Seqnum) {
        self.hold(gst::event::Segment::builder(&segment).seqnum(seqnum).build());
        (self.segment, self.is_continuous) = (segment, false);
    }

    /// Sends what has been held.
    pub fn release(&mut self, pad: &gst::Pad) {
        for event in self.held.drain(..) {
            pad.push_event(event);
        }
    }

    /// A flow that is not in order comes back as a [`gst::FlowError`].
    pub fn show(&mut self, pad: &gst::Pad, timed: Timed<'_>) -> Result<()> {
        let duration = timed.rate.map(|rate| clock_time(rate.interval()));
        let mut span = (timed.time, duration);
        if let Some(time) = timed.time {
            if self.segment.stop().is_some_and(|stop| time >= stop) {
                return Err(gst::FlowError::Eos.into());
            }
            let end = duration.map(|duration| time.saturating_add(duration));
            let Some((start, end)) = self.segment.clip(time, end.unwrap_or(time)) else {
                return Ok(());
            };
            span = (start, duration.and(end.opt_checked_sub(start).ok().flatten()));
        }

        let format = (timed.picture.size(), timed.rate, self.shape);
        let info = match self.format.take().filter(|(known, _)| *known == format) {
            Some((_, info)) => info,
            None => {
                let info = video::info(format.0, format.1, format.2)?;
                // If they are refused, so is the buffer.
                pad.push_event(gst::event::Caps::new(&info.to_caps()?));
                info
            }
        };
        let mut buffer = video::to_buffer(timed.picture, &self.format.insert((format, info)).1)?;
        self.release(pad);

        let marks = buffer.make_mut();
        marks.set_pts(span.0);
        marks.set_duration(span.1);
        if !std::mem::replace(&mut self.is_continuous, true) {
            marks.set_flags(BufferFlags::DISCONT);
        }
        if timed.is_damaged {
            marks.set_flags(BufferFlags::CORRUPTED);
        }
        pad.push(buffer)?;
        Ok(())
    }
}
