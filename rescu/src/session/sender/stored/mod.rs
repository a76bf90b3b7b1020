//! A sender that carries an MPEG stream as it is coded, a group of pictures at a time.

mod config;
mod departure;
mod scaler;

use std::time::Duration;

pub use config::StoredConfig;

use super::outbox::Outbox;
use super::priority::Bundler;
use super::{Content, Phase, Sealed, Sender, SentPicture};
use crate::mpeg::{Group, Picture};
use crate::plan::{ByKind, Distortion, Gop, Kind};
use crate::rtp::{Packet, PayloadFormat, Reference, RtpMap, Stream, Tag, Terms, Ticks, rfc2250};
use crate::session::{PathEstimate, Scheme};
use crate::units::{ConfigError, FrameRate, PictureNumber, Ptdd};
use crate::{fec, pet};
use departure::{Departure, Parcel};
use scaler::Scaler;

/// Enough for the largest group in the smallest packets. If the application stops polling, the
/// oldest packets go.
const MAX_QUEUED: usize = 1 << 20;

/// The [`Content`] of a [`Sender`] that carries MPEG-1 or MPEG-2 video as it is coded.
pub struct Stored {
    config: StoredConfig,
    scaler: Scaler,
    rendition: usize,
    /// The pictures so far, and how long they play.
    elapsed: (u64, Duration),
    /// When the last group's time ends.
    busy_until: Duration,
    /// The last two I or P pictures, the older first. `None` stands for one that was not sent.
    references: [Option<PictureNumber>; 2],
    added_delay: Duration,
}

impl Content for Stored {}

impl Sealed for Stored {
    fn added_delay(&self) -> Duration {
        self.added_delay
    }
}

/// What became of a group that was given to a [`Sender`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SentGroup {
    /// The index of the rendition that was taken.
    pub rendition: usize,
    /// Its pictures in coding order, numbered in display order. I and P pictures count as periodic.
    /// A B picture's reference is the earlier of its two.
    pub pictures: Vec<SentPicture>,
}

/// Why a group cannot be sent. It changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GroupError {
    /// The sender has been told to [`finish`](Sender::finish).
    #[error("the stream has been finished, and takes no more pictures")]
    Finished,
    /// The rendition with this index is absent, or is not the first one at another quality.
    #[error("rendition {0} differs from the first in its size, frame rate or types of picture")]
    Unlike(usize),
    /// A picture does not fit a priority-encoded group, which has room for so many bytes.
    #[error("pet takes pictures of up to {0} bytes, at this packet size and these priorities")]
    TooLarge(usize),
}

/// How one group is sent.
struct Choice {
    /// `None` if all of it is left out.
    pattern: Option<Gop>,
    parity: ByKind<usize>,
    predicted_fps: Option<f64>,
}

impl Sender<Stored> {
    /// A sender of MPEG-1 or MPEG-2 video, by RFC 2250.
    ///
    /// ```no_run
    /// use std::{fs::File, time::Duration};
    /// use rescu::{Receiver, ReceiverConfig, Scheme, Sender, StoredConfig, mpeg::Splitter};
    ///
    /// let mut sender = Sender::stored(StoredConfig::new(Scheme::Fec))?;
    /// let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
    /// let (mut now, mut played) = (Duration::ZERO, Vec::new());
    /// for group in Splitter::new(File::open("news.m1v")?) {
    ///     let group = group?;
    ///     sender.handle_group(now, &group)?;
    ///     now += group.duration();
    ///     while let Some(packet) = sender.poll_transmit(now) {
    ///         receiver.handle_packet(now, &packet.data);
    ///     }
    ///     while let Some(picture) = receiver.poll_playable(now) {
    ///         played.extend(picture.data);
    ///     }
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stored(config: StoredConfig) -> Result<Self, ConfigError> {
        config.check()?;
        let (seed, map) = (config.seed, RtpMap::of(PayloadFormat::Rfc2250));
        let content = Stored {
            config,
            scaler: Scaler::default(),
            rendition: 0,
            elapsed: Default::default(),
            busy_until: Duration::ZERO,
            references: [None; 2],
            added_delay: Duration::ZERO,
        };
        Ok(Self::carrying(content, seed, map, FrameRate::H261, Outbox::new(seed, MAX_QUEUED)))
    }

    /// Queues the packets of a stream's next group, paced over its duration. The group after it is
    /// due when that has passed.
    pub fn handle_group(&mut self, now: Duration, group: &Group) -> Result<SentGroup, GroupError> {
        self.handle_renditions(now, &[(group, Distortion::from_psnr(f64::INFINITY))])
    }

    /// [`handle_group`](Self::handle_group) for a group that has been coded at several qualities.
    /// [`Scheme::Armor`] changes among them where they are closed. Other schemes send the first.
    pub fn handle_renditions(
        &mut self,
        now: Duration,
        renditions: &[(&Group, Distortion)],
    ) -> Result<SentGroup, GroupError> {
        if self.phase != Phase::Sending {
            return Err(GroupError::Finished);
        }
        self.content.check(renditions)?;
        let path = self.peers.worst_path(now);
        let choice = self.content.choose(renditions, path);
        let (group, _) = renditions[self.content.rendition];

        self.reports.start(now);
        self.clock.set_frame_rate(group.frame_rate());
        let (first_number, time) = self.content.elapsed;
        let capture = self.clock.capture(now, time);
        let departure = Departure {
            start: capture.due.max(self.content.busy_until),
            timestamp: capture.timestamp,
            duration: group.duration(),
            slots: group.pictures().len() as u32,
        };
        let ptdd = Ptdd::new(group.pattern().period() as u32).unwrap_or(Ptdd::ONE);
        let (mut pictures, mut parcels) = (Vec::new(), Vec::new());
        for (picture, slot) in group.pictures().iter().zip(0..) {
            let (number, kind) =
                (PictureNumber::new(first_number + picture.place as u64), picture.kind);
            let is_wanted =
                |pattern: &Gop| pattern.kind(group.position(picture, pattern.length())).is_some();
            let is_wanted = choice.pattern.as_ref().is_some_and(is_wanted);
            let mut sent = SentPicture::left_out(number, ptdd, path, choice.predicted_fps);
            if let Some((named, reference)) = self.content.admit(group, picture, number, is_wanted)
            {
                let media = self.packets(picture, number, named, capture.timestamp);
                let parity = fec::protect(&media, choice.parity[kind]);
                sent = SentPicture {
                    coded: true,
                    periodic: kind != Kind::B,
                    reference,
                    bits: 8 * picture.data.len(),
                    quant: picture.quant,
                    packets: media.len(),
                    parity: parity.len(),
                    ..sent
                };
                parcels.push(Parcel { number, kind, slot, media, parity });
            }
            pictures.push(sent);
        }

        let stored = &mut self.content;
        let delay = departure.queue(parcels, &stored.config, &mut self.outbox);
        stored.added_delay = stored.added_delay.max(delay);
        stored.elapsed = (first_number + u64::from(departure.slots), time + departure.duration);
        stored.busy_until = departure.start + departure.duration;
        Ok(SentGroup { rendition: stored.rendition, pictures })
    }

    /// A picture's packets, in a group whose first timestamp is `origin`.
    fn packets(
        &mut self,
        picture: &Picture,
        number: PictureNumber,
        reference: Reference,
        origin: Ticks,
    ) -> Vec<Packet> {
        let config = &self.content.config;
        let tag = Tag {
            picture: number.get() as u16,
            reference,
            sequence_before: self.outbox.next_sequence(Stream::Periodic).wrapping_sub(1),
            // B pictures are in that stream too, so that a stock receiver plays them.
            periodic: true,
            format: None,
            epoch: 0,
            terms: Terms::NONE,
        };
        let header = Packet {
            stream: Stream::Periodic,
            payload_type: self.map.payload_type(Stream::Periodic),
            format: Some(self.map.format),
            sender: self.ssrc,
            sequence: 0,
            timestamp: (origin + picture.time.into()).wrapped(),
            marker: false,
            tag: Some(tag),
            is_bare: false,
            payload: Vec::new(),
        };
        let room = match config.scheme {
            Scheme::Pet => Bundler::PAYLOAD_BYTES - rfc2250::HEADER_BYTES,
            _ => config.room(),
        };
        self.outbox.number(&header, rfc2250::packetise(&picture.data, room))
    }
}

impl Stored {
    fn check(&self, renditions: &[(&Group, Distortion)]) -> Result<(), GroupError> {
        renditions.get(self.rendition).ok_or(GroupError::Unlike(self.rendition))?;
        let (first, _) = renditions[0];
        if let Some(index) = renditions.iter().position(|(group, _)| !group.is_like(first)) {
            return Err(GroupError::Unlike(index));
        }
        let StoredConfig { scheme, priorities, packet_size, .. } = self.config;
        let most = pet::Group::new(priorities, packet_size).max_picture_bytes();
        let fits = scheme != Scheme::Pet || first.pictures().iter().all(|it| it.data.len() <= most);
        if fits { Ok(()) } else { Err(GroupError::TooLarge(most)) }
    }

    /// Also changes the rendition.
    fn choose(
        &mut self,
        renditions: &[(&Group, Distortion)],
        path: Option<PathEstimate>,
    ) -> Choice {
        let config = &self.config;
        if config.scheme != Scheme::Armor {
            let pattern = config.pattern.clone().or_else(|| Some(renditions[0].0.pattern()));
            return Choice { pattern, parity: config.fixed_parity(), predicted_fps: None };
        }
        let is_open = renditions.iter().any(|(group, _)| !group.is_closed());
        let offered =
            if is_open { self.rendition..self.rendition + 1 } else { 0..renditions.len() };
        let Some(plan) = self.scaler.plan(&renditions[offered.clone()], path, config) else {
            return Choice { pattern: None, parity: ByKind::default(), predicted_fps: Some(0.0) };
        };
        self.rendition = offered.start + plan.level;
        let (parity, predicted_fps) = (plan.fec.parity, Some(plan.fec.playable_fps));
        Choice { pattern: Some(plan.fec.gop), parity, predicted_fps }
    }

    /// Takes the next picture in coding order. If it is wanted and its references were sent, returns
    /// what its tag says of them, and the earlier one.
    fn admit(
        &mut self,
        group: &Group,
        picture: &Picture,
        number: PictureNumber,
        is_wanted: bool,
    ) -> Option<(Reference, Option<PictureNumber>)> {
        let [older, newer] = self.references;
        let back = |to: PictureNumber| (Reference::at_distance(number.get() - to.get()), Some(to));
        let is_leading = picture.place < group.pictures()[0].place;
        let admitted = match picture.kind {
            _ if !is_wanted => None,
            Kind::I => Some((Reference::None, None)),
            Kind::P => newer.map(back),
            Kind::B if is_leading && group.is_closed() => {
                newer.map(|_| (Reference::Distant, newer))
            }
            Kind::B => newer.and(older).map(back),
        };
        if picture.kind != Kind::B {
            self.references = [newer, admitted.map(|_| number)];
        }
        admitted
    }
}
