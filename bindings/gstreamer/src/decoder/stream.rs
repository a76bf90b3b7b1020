//! From buffers to pictures and their times.

use anyhow::{Result, ensure};
use gst::ClockTime;
use rescu::container::MAGIC;
use rescu::{DecodedPicture, FrameRate, Picture};
use rescu_media::coded::{Clock, Faults, Reading};

use crate::video::clock_time;

/// What messages call the input.
const NAME: &str = "the stream";
/// Enough to tell the kinds of stream apart.
const SIGNATURE_BYTES: usize = 16;

/// How a stream comes.
#[derive(Clone, Copy)]
pub enum Supply {
    /// As bytes that are all there, so that reading ahead makes nobody wait.
    File,
    /// As bytes that come when they come.
    Pipe,
    /// As whole pictures with their times, from a demuxer, a parser or a depayloader.
    Pictures(Option<FrameRate>),
}

pub struct Timed<'a> {
    pub picture: &'a Picture,
    pub time: Option<ClockTime>,
    pub rate: Option<FrameRate>,
    pub is_damaged: bool,
}

/// One pass over a stream, from its start or a flush to its end.
pub struct Stream {
    supply: Supply,
    post_filter: bool,
    /// The bytes that wait until there are enough to start on.
    head: Vec<u8>,
    running: Option<(Reading, Clock)>,
    /// The picture times so far.
    places: u64,
}

impl Stream {
    /// A stream whose `first` buffer has come, but has yet to be pushed.
    pub fn new(supply: Supply, post_filter: bool, first: &[u8]) -> Self {
        // A .rescu file states its own times, from its first bytes.
        let supply = if first.starts_with(&MAGIC) { Supply::Pipe } else { supply };
        Self { supply, post_filter, head: Vec::new(), running: None, places: 0 }
    }

    /// Takes the bytes of a buffer and its time, and gives `show` the pictures that they complete.
    pub fn push(
        &mut self,
        bytes: &[u8],
        time: Option<ClockTime>,
        show: impl FnMut(Timed<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.running.is_some() {
            return self.decode(Some(bytes), time, show);
        }
        self.head.extend_from_slice(bytes);
        let wanted = match self.supply {
            Supply::File => Clock::HEAD_BYTES,
            Supply::Pipe => SIGNATURE_BYTES,
            Supply::Pictures(_) => 1,
        };
        if self.head.len() < wanted { Ok(()) } else { self.start(time, show) }
    }

    /// Gives `show` the last pictures. A stream of which nothing could be decoded is an error.
    pub fn finish(mut self, mut show: impl FnMut(Timed<'_>) -> Result<()>) -> Result<Faults> {
        if self.running.is_none() {
            ensure!(!self.head.is_empty(), "{NAME} is empty");
            self.start(None, &mut show)?;
        }
        // Whole pictures have been finished one by one.
        if !matches!(self.supply, Supply::Pictures(_)) {
            self.decode(None, None, show)?;
        }
        let ending = self.running.map(|(reading, _)| reading.conclude()).transpose()?;
        Ok(ending.map_or_else(|| Faults::new(NAME), |ending| ending.faults))
    }

    fn start(
        &mut self,
        time: Option<ClockTime>,
        show: impl FnMut(Timed<'_>) -> Result<()>,
    ) -> Result<()> {
        let head = std::mem::take(&mut self.head);
        let reading = Reading::new(NAME, &head)?;
        let reading = if self.post_filter { reading.with_post_filter() } else { reading };
        self.running = Some((reading, Clock::new(&head, None)));
        self.decode(Some(&head), time, show)
    }

    fn decode(
        &mut self,
        bytes: Option<&[u8]>,
        mut time: Option<ClockTime>,
        mut show: impl FnMut(Timed<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { supply, running: Some((reading, clock)), places, .. } = self else {
            return Ok(());
        };
        let supply = *supply;
        let take = |decoded: &DecodedPicture<'_>| {
            let place = places.saturating_add(clock.advance(decoded));
            *places = place.saturating_add(1);
            let (time, rate) = match supply {
                Supply::File => {
                    (Some(clock_time(clock.frame_rate().time_of(place))), Some(clock.frame_rate()))
                }
                // So little has been seen that a plain stream's rate would be a guess.
                Supply::Pipe => (Some(clock_time(decoded.time())), decoded.frame_rate()),
                Supply::Pictures(rate) => (time.take(), rate),
            };
            let (picture, is_damaged) = (decoded.picture(), !decoded.concealed_region().is_empty());
            show(Timed { picture, time, rate, is_damaged })
        };
        match bytes {
            Some(bytes) if matches!(supply, Supply::Pictures(_)) => reading.push_whole(bytes, take),
            bytes => reading.push(bytes, take),
        }
    }
}
