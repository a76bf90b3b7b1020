//! Plays a capture through the Receiver, in virtual time.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rescu::{PacketInfo, ReceiverConfig};
use rescu_media::coded::{CodedInput, Faults};
use rescu_media::output::notice;

use super::reader::Reader;
use super::selection::Selection;
use crate::live::{Player, ReceiveTotals, Showing};

/// How long a picture waits for its packets when arrival times are not to matter.
const PATIENCE: Duration = Duration::from_secs(5);

/// When a picture is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Once all of it has come that is going to.
    Patient,
    /// When a live receiver with this playout delay would have shown it.
    Replay(Duration),
}

/// What to play, and how.
#[derive(Clone, Copy, Debug)]
pub struct Playback {
    /// The sender. Without one, the first that sends video.
    pub ssrc: Option<u32>,
    /// What counts as late.
    pub timing: Timing,
    /// Whether to pass on the Receiver's own events.
    pub events: bool,
    /// Whether to pass the pictures through the post-filter.
    pub post_filter: bool,
}

/// What happens as a capture plays.
pub enum Event<'a> {
    /// A packet of the stream arrives, with this many bytes of UDP payload.
    Packet(&'a PacketInfo, usize),
    /// A new picture is shown.
    Picture(Showing),
    /// The Receiver tells of a packet or a repair.
    Receiver(rescu::Event),
}

/// Tells `watch` of every event.
///
/// A capture with no picture is an error. Damage to the file and an annex that is refused are
/// returned as faults; what the network lost is none.
pub fn play(
    input: CodedInput,
    playback: Playback,
    mut watch: impl FnMut(Event<'_>) -> Result<()>,
) -> Result<(ReceiveTotals, Faults)> {
    let name = input.name().to_owned();
    let mut reader = Reader::new(input).context(name.clone())?;
    let mut selection = Selection::new(playback.ssrc);
    let mut faults = Faults::new(&name);
    let delay = match playback.timing {
        Timing::Patient => PATIENCE,
        Timing::Replay(delay) => delay,
    };
    let config = ReceiverConfig::default().with_playout_delay(delay);
    let config = if playback.post_filter { config.with_post_filter() } else { config };
    let mut player = Player::new(if playback.events { config.with_events() } else { config });

    let mut now = Duration::ZERO;
    loop {
        let (time, payload) = match reader.next() {
            Ok(Some(next)) => next,
            Ok(None) => break,
            Err(error) => {
                faults.add(format_args!("after frame {}, {error:#}", reader.frames));
                break;
            }
        };
        for packet in selection.sift(time, payload) {
            now = packet.time;
            // A packet that arrives just at display time counts.
            let before = now.saturating_sub(Duration::from_nanos(1));
            while let Some(showing) = player.poll(before) {
                watch(Event::Picture(showing))?;
            }
            if let Some(info) = &packet.info {
                watch(Event::Packet(info, packet.data.len()))?;
            }
            player.handle_packet(now, &packet.data);
            player.events().try_for_each(|event| watch(Event::Receiver(event)))?;
        }
    }
    player.drain(now).try_for_each(|showing| watch(Event::Picture(showing)))?;
    player.events().try_for_each(|event| watch(Event::Receiver(event)))?;

    tell_what_was_left(&name, &reader, &selection);
    player.refusal().into_iter().for_each(|cause| faults.add(cause));
    let totals = player.totals();
    match (totals.pictures(), playback.ssrc) {
        (1.., _) => Ok((totals, faults)),
        _ if !faults.is_empty() => Err(faults.into_failure()),
        (0, Some(ssrc)) => Err(anyhow!("{name} has no picture from SSRC {ssrc:#010x}")),
        (0, None) => {
            Err(anyhow!("{name} has no H.261 or H.263 over RTP in its {} frames", reader.frames))
        }
    }
}

fn tell_what_was_left(name: &str, reader: &Reader, selection: &Selection) {
    if let Some(link) = reader.unknown_link {
        notice(format_args!("{name}: frames of link type {link:?} cannot be read"));
    }
    if let cut @ 1.. = reader.cut_frames {
        notice(format_args!(
            "{name}: only the start of {cut} frames was captured. Capture with no snapshot length"
        ));
    }
    for (ssrc, codec) in &selection.others {
        notice(format_args!("{name} holds another {codec} stream: --ssrc {ssrc:#010x} plays it"));
    }
}
